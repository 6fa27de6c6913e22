/** @file Where the splits of one block cut. */

import { BINS, binOf } from "../core/columns.js";
import { counted, rounded, whole } from "../core/words.js";
import { barChart, columnChart } from "../ui/charts.js";
import { aside } from "../ui/dom.js";
import { add } from "./flows.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Focus} from "../core/store.js"
 */

/** @param {Paths} paths @param {Focus} block @returns {Element[]} */
export function thresholds({ forest, starts }, { rank, source }) {
  const { cuts, kind, name } = forest.features[source];
  if (!cuts) return [aside("This column's values are left out of the page.")];
  const own = [...cuts.node.keys()].filter(
    (at) => cuts.node[at] >= starts[rank] && cuts.node[at] < starts[rank + 1],
  );
  const splits = counted(
    forest.nodeFeature
      .subarray(starts[rank], starts[rank + 1])
      .filter((feature) => feature === source).length,
    "split",
  );
  if (cuts.levels) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const at of own) add(counts, cuts.levels[cuts.code[at]], 1);
    const common = [...counts].sort((a, b) => b[1] - a[1]).slice(0, 10);
    const chart = barChart(common.map(([label, ours]) => ({ label, ours, note: whole(ours) })));
    return [aside(`${splits}. How often each level is set apart:`), chart];
  }
  const values = Float64Array.from(own, (at) => cuts.values[cuts.code[at]])
    .filter(Number.isFinite)
    .sort();
  if (!values.length) return [aside(`${splits}, on whether the value is missing.`)];
  const [low, high] = [values[0], values.at(-1)];
  if (low === high) return [aside(`${splits}, at ${rounded(low, kind)}.`)];
  const counts = Array(BINS).fill(0);
  for (const value of values)
    counts[binOf({ name, kind: "number", values, low, high }, value, BINS)]++;
  const median = (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2;
  const chart = columnChart(counts, [], [rounded(low, kind), rounded(high, kind)], 90);
  return [aside(`${splits}, with a median threshold of ${rounded(median, kind)}:`), chart];
}
