/** @file Part a column of numbers, dates or durations into steps, and find each row's. */

import { DAY, shownValues } from "./clocks.js";
import { evenSample, range } from "./columns.js";
import { DAY_SECONDS } from "./grids.js";
import { bulkOf, COMMON, stepEdges } from "./step_edges.js";
import { wordingOf } from "./step_labels.js";
import { date, dateAndTime, isFloat32 } from "./words.js";

/**
 * @import {Units} from "./grids.js"
 * @import {Column, Numbers} from "./payload.js"
 * @typedef {object} Step
 * @property {string} label It names exactly the values that the step takes.
 * @property {string} start Its lower edge, or nothing if it has none.
 * @property {number} count
 * @property {boolean} isOneValue Its label is a single value.
 *
 * @typedef {object} Scale
 * @property {Step[]} steps
 * @property {Uint8Array} shadeOf For each row, `SHADES` times its step plus its place in that
 *   step. A missing value comes after the last step.
 * @property {Int32Array} counts Of each shade, and last of the missing values.
 * @property {boolean} isEven The steps are equally wide.
 * @property {boolean} isCoarse Some step has room for too few values to be split evenly.
 */

/** Each step has this many shades. */
export const SHADES = 9;
/** The edges are chosen on this many values. */
const SAMPLE = 2000;
/** So few of them say little of the rows like them. */
const RARE = 10;
/** Only its lowest values matter in a p-value, whichever a page happens to hold. */
const P_VALUE_EDGES = [-Infinity, 0.01, 0.05, 0.1, 0.25, 0.5, Infinity];

/** @type {WeakMap<Column, Scale>} */
const scales = new WeakMap();

/**
 * Whether a column is the p-value that tells how ordinary a new row is.
 * @param {Column} column
 */
export function isNovelty({ derived }) {
  return derived === "Novelty";
}

/** @param {Column} column One with no levels. */
export function scaleOf(column) {
  if (!scales.has(column)) scales.set(column, newScale(column));
  return scales.get(column);
}

/** @param {Column} column @returns {Scale} */
function newScale(column) {
  const values = shownValues(column);
  const { kind } = column;
  const units = { kind, grain: grainOf(kind, values), isFloat32: isFloat32(column) };
  const sorted = sortedSample(values);
  const { edges, isEven } = isNovelty(column)
    ? { edges: [...P_VALUE_EDGES], isEven: false }
    : stepEdges(sorted, units);
  if (isNovelty(column)) units.grain = 0;
  const last = edges.length - 2;
  // A float32 that was typed as 0.7 is a little less, and still belongs with "0.7 and over".
  const bounds = Float64Array.from(edges, (edge) => (units.isFloat32 ? Math.fround(edge) : edge));
  const { shadeOf, counts, least, most } = placed(values, bounds, bulkOf(sorted));
  if (least[0] < bounds[0]) edges[0] = -Infinity;
  if (most[last] >= bounds[last + 1]) edges[last + 1] = Infinity;

  const wording = wordingOf(edges, units);
  const dateText = units.grain ? date : dateAndTime;
  const known = values.length - counts.at(-1);
  const steps = edges.slice(0, -1).map((start, step) => {
    const count = counts.subarray(SHADES * step, SHADES * (step + 1)).reduce((a, b) => a + b);
    const isOneValue = least[step] === most[step] && count >= COMMON * known && !(isEven && last);
    const valueText = kind === "date" ? dateText : wording.edge;
    return {
      label: isOneValue ? valueText(least[step]) : wording.span(start, edges[step + 1]),
      start: Number.isFinite(start) ? wording.edge(start) : "",
      count,
      isOneValue: isOneValue || edges[step + 1] - start === units.grain,
    };
  });
  const isCoarse = steps.some(
    ({ isOneValue }, step) =>
      isOneValue || edges[step + 1] - edges[step] < 2 * SHADES * units.grain,
  );
  return { steps, shadeOf, counts, isEven, isCoarse };
}

/** @param {string} kind @param {Numbers} values @returns {Units["grain"]} */
function grainOf(kind, values) {
  const grains = { date: [DAY], duration: [DAY_SECONDS, 1] }[kind] ?? [1];
  /** @param {number} grain */
  const divides = (grain) => {
    for (let row = 0; row < values.length; row++) {
      const multiple = values[row] / grain;
      if (!Number.isSafeInteger(multiple) && Number.isFinite(multiple)) return false;
    }
    return true;
  };
  return grains.find(divides) ?? 0;
}

/**
 * Finite values from all along the column, in order.
 * @param {Numbers} values
 */
function sortedSample(values) {
  const sample = evenSample(values, SAMPLE).filter(Number.isFinite).sort();
  const isVaried = sample.length > SAMPLE / 5 && sample[RARE] < sample.at(-RARE);
  // A sample may miss nearly all there is of a column that is mostly missing, or mostly one value.
  if (isVaried || values.length <= SAMPLE) return Float64Array.from(sample);
  const finite = values.filter(Number.isFinite);
  const widened = Float64Array.from(evenSample(finite, SAMPLE));
  if (finite.length > SAMPLE) widened.set(range([finite]));
  return widened.sort();
}

/**
 * Find each row's shade, and each step's least and greatest value. The outer steps take whatever
 * lies beyond the bounds.
 * @param {Numbers} values
 * @param {Float64Array} bounds
 * @param {number[]} bulk Where the shading of an open step ends.
 */
function placed(values, bounds, [low, high]) {
  const nSteps = bounds.length - 1;
  const ends = bounds.slice();
  if (ends[0] === -Infinity) ends[0] = Math.min(low, ends[1]);
  if (ends[nSteps] === Infinity) ends[nSteps] = Math.max(high, ends[nSteps - 1]);
  const rates = ends.slice(1).map((end, step) => SHADES / (end - ends[step]));
  // Padded to 16, the edges can be searched in four comparisons, with no branch to mispredict.
  const starts = new Float64Array(16).fill(Number.NaN);
  starts.set(bounds.subarray(0, nSteps));
  const tally = {
    shadeOf: new Uint8Array(values.length),
    counts: new Int32Array(SHADES * nSteps + 1),
    least: new Float64Array(nSteps).fill(Infinity),
    most: new Float64Array(nSteps).fill(-Infinity),
  };
  fillTally(tally, values, starts, ends, rates);
  return tally;
}

/**
 * @param {{shadeOf: Uint8Array, counts: Int32Array, least: Float64Array, most: Float64Array}} tally
 * @param {Numbers} values
 * @param {Float64Array} starts
 * @param {Float64Array} origins Where each step's shading starts.
 * @param {Float64Array} rates Each step's shades for one unit of the values.
 */
function fillTally({ shadeOf, counts, least, most }, values, starts, origins, rates) {
  const missing = counts.length - 1;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    let step = +(value >= starts[8]) << 3;
    step += +(value >= starts[step + 4]) << 2;
    step += +(value >= starts[step + 2]) << 1;
    step += +(value >= starts[step + 1]);
    if (value < least[step]) least[step] = value;
    if (value > most[step]) most[step] = value;
    const place = Math.min(Math.max((value - origins[step]) * rates[step], 0), SHADES - 1) | 0;
    const shade = Number.isNaN(value) ? missing : SHADES * step + place;
    shadeOf[row] = shade;
    counts[shade]++;
  }
}
