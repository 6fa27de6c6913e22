/** @file What the selected rows, or a region's, hold of each target. */

import { inOrderOfTime, kaplanMeier } from "../core/survival.js";
import { capitalised, whole } from "../core/words.js";
import { aside, html } from "../ui/dom.js";
import { survivalChart } from "../ui/survival_chart.js";
import { mixBesideAll, survivalBesideAll } from "./mix.js";

/**
 * @import {Column, Data, Target} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 * @import {Curve} from "../core/survival.js"
 */

/** @type {WeakMap<Target, {order: Int32Array, overall: Curve|null}>} */
const timelines = new WeakMap();

/**
 * A survival target's rows in order of time, and the curve of them all.
 * @param {Target} target
 */
function timelineOf(target) {
  if (!timelines.has(target)) {
    const order = inOrderOfTime(target.survival, target.weights);
    timelines.set(target, { order, overall: kaplanMeier(target.survival, order, target.weights) });
  }
  return timelines.get(target);
}

/**
 * The figures and curves of the selected rows, beside those of all.
 * @param {Store} store
 */
export function targetFacts(store) {
  const { data } = store;
  const { rows, mask } = store.state.selection;
  const charts = [];
  const counted = [];
  for (const target of data.targets) {
    if (target.survival) {
      const { order, overall } = timelineOf(target);
      const selected = order.filter((row) => mask[row]);
      const curve = kaplanMeier(target.survival, selected, target.weights);
      if (!curve) continue;
      counted.push(...survivalBesideAll(target.survival, curve, overall));
      charts.push(
        html("div", { class: "curve" }, survivalChart(target.survival, curve, overall, 130)),
      );
    } else if (!("survival" in target) && target.column >= 0) {
      counted.push(mixBesideAll(data.columns[target.column], rows, target));
    }
  }
  const ofRegion = store.selectedRegion()?.mixes;
  const lines = (ofRegion?.length ? ofRegion : counted).filter(Boolean);
  if (!lines.length) return [];
  const heading = data.targets.length > 1 ? "Targets" : "Target";
  return [
    html("p", { id: "mix" }, `${heading}: ${lines.join("; ")}.`),
    ...charts,
    ...targetNotes(data),
  ];
}

/**
 * Return a function that draws the curves of the rows at one level of a column, from its code.
 * @param {Store} store
 * @param {Column} column
 */
export function chartsByLevel({ data }, column) {
  const timed = data.targets.filter(({ survival }) => survival);
  const members = timed.map((target) => {
    const byLevel = column.levels.map(() => /** @type {number[]} */ ([]));
    for (const row of timelineOf(target).order) byLevel[column.values[row]]?.push(row);
    return byLevel;
  });
  return (/** @type {number} */ code) =>
    timed.map((target, index) => {
      const curve = kaplanMeier(target.survival, members[index][code] ?? [], target.weights);
      const chart = curve && survivalChart(target.survival, curve, timelineOf(target).overall, 76);
      return chart && html("span", { class: "curve" }, chart);
    });
}

/**
 * How to read the curves, and whether the targets' figures are weighted.
 * @param {Data} data
 */
export function targetNotes({ targets, isSample, size }) {
  const hasCurves = targets.some(({ survival }) => survival);
  const figures = hasCurves ? "the curves and their figures" : "the rates and means of targets";
  return [
    hasCurves && aside("Kaplan-Meier curves with 95% bands. The dashed one is of all the rows."),
    hasCurves && isSample && aside(`The curves are of the page's sample of ${whole(size)} rows.`),
    targets.some(({ weights }) => weights) &&
      aside(`${capitalised(figures)} are weighted. All else counts rows.`),
    targets.some(({ hidesWeights }) => hidesWeights) &&
      aside("The weights are hidden, so only the figures written for a region are weighted."),
  ];
}
