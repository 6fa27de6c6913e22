/** @file Where the splits of one block cut. */

import { BINS, binOf } from "../core/columns.js";
import { counted, rounded, whole } from "../core/words.js";
import { barChart, columnChart } from "../ui/charts.js";
import { aside } from "../ui/dom.js";
import { addTo } from "./flows.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Data, Feature} from "../core/payload.js"
 * @import {Focus} from "../core/store.js"
 */

/**
 * Describe a block's splits in a sentence and, where they vary, a chart.
 * @param {Data} data
 * @param {Paths} paths
 * @param {Focus} block
 * @returns {Element[]}
 */
export function thresholds(data, paths, block) {
  const zone = zoneOf(data, paths.forest.features[block.source]);
  const { cuts, kind } = paths.forest.features[block.source];
  if (!cuts) return [aside("This column's values are left out of the page.")];
  const splits = counted(splitCount(paths, block), "split");
  if (cuts.levels) {
    const commonest = levelCounts(paths, block).slice(0, 10);
    const bars = commonest.map(([label, count]) => ({ label, front: count, note: whole(count) }));
    return [aside(`${splits}. How often each level is set apart:`), barChart(bars)];
  }
  const summary = thresholdSummary(paths, block);
  if (!summary) return [aside(`${splits}, on whether the value is missing.`)];
  const { low, high, median, counts } = summary;
  if (low === high) return [aside(`${splits}, at ${rounded(low, kind)}${zone}.`)];
  const chart = columnChart(counts, [], [rounded(low, kind), rounded(high, kind)], 90);
  return [aside(`${splits}, with a median threshold of ${rounded(median, kind)}${zone}:`), chart];
}

/**
 * What follows a feature's times. The trees hold them in UTC, whatever zone their column has.
 * @param {Data} data
 * @param {Feature} feature
 */
export function zoneOf({ columns }, { column }) {
  return columns[column]?.zone ? " UTC" : "";
}

/** @param {Paths} paths @param {Focus} block */
export function splitCount({ forest, starts }, { rank, source }) {
  const features = forest.nodeFeature.subarray(starts[rank], starts[rank + 1]);
  return features.filter((feature) => feature === source).length;
}

/**
 * How often a category's splits set each level apart, commonest first.
 * @param {Paths} paths
 * @param {Focus} block
 */
export function levelCounts(paths, block) {
  const { levels } = paths.forest.features[block.source].cuts;
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const code of cutCodes(paths, block)) addTo(counts, levels[code], 1);
  return [...counts].sort((a, b) => b[1] - a[1]);
}

/**
 * The range, median and histogram of a block's finite thresholds, or null if it has none.
 * @param {Paths} paths
 * @param {Focus} block
 */
export function thresholdSummary(paths, block) {
  const { values } = paths.forest.features[block.source].cuts;
  const cuts = Float64Array.from(cutCodes(paths, block), (code) => values[code]);
  const sorted = cuts.filter(Number.isFinite).sort();
  if (!sorted.length) return null;
  const [low, high] = [sorted[0], sorted.at(-1)];
  const counts = Array(BINS).fill(0);
  for (const value of sorted) counts[binOf({ low, high }, value, BINS)]++;
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return { low, high, median, counts };
}

/**
 * A block's cuts, as positions in its feature's levels or values.
 * @param {Paths} paths
 * @param {Focus} block
 */
function cutCodes({ forest, starts }, { rank, source }) {
  const { node, code } = forest.features[source].cuts;
  return [...code].filter(
    (_, index) => node[index] >= starts[rank] && node[index] < starts[rank + 1],
  );
}
