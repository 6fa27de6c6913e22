/** @file Rank the columns by how much selected rows differ from the rest. */

import { evenSample, histogram } from "../core/columns.js";
import { gapAtEdges, widestGap } from "../core/ks_distance.js";

/**
 * @import {Gap} from "../core/ks_distance.js"
 * @import {Column, Data} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 */

/** The ranking reads at most this many rows of each side. */
const SAMPLE = 5000;
/** Of selections made at random, fewer than this share have any column listed. */
const FALSE_ALARMS = 0.02;
/** Finding the widest gap gives chance about as much scope as this many fixed cuts do. */
const CUTS_TRIED = 4;
/** No level adds more than this to the evidence that many levels each differ a little. */
const MOST_PER_LEVEL = 4;

/**
 * Return the positions of the columns that differ beyond chance, most first, and the rows not
 * selected.
 * @param {Data} data
 * @param {Selection} selection
 * @returns {{order: number[], rest: Int32Array}}
 */
export function differences(data, { mask, rows }) {
  const rest = new Int32Array(data.size - rows.length);
  let count = 0;
  for (let row = 0; row < data.size; row++) {
    if (!mask[row]) rest[count++] = row;
  }
  if (!rest.length) return { order: [], rest };
  const groups = [evenSample(rows, SAMPLE), evenSample(rest, SAMPLE)];
  /** @param {Column} column */
  const isCompared = ({ derived, outcome, kind }) => !derived && !outcome && kind !== "text";
  const needed = Math.log(data.columns.filter(isCompared).length / FALSE_ALARMS);
  const scores = data.columns.map((column) =>
    isCompared(column) ? distance(column, groups, needed) : 0,
  );
  const order = [...scores.keys()].filter((index) => scores[index] > 0);
  return { order: order.sort((a, b) => scores[b] - scores[a]), rest };
}

/**
 * The Kolmogorov-Smirnov distance of ordered values, or the difference in the shares that are
 * missing if that is greater. For categories it is the total variation. What could be chance is 0.
 * @param {Column} column
 * @param {Int32Array[]} groups
 * @param {number} needed The evidence that one test must give.
 */
function distance(column, groups, needed) {
  const sizes = groups.map((rows) => rows.length);
  /** @type {Gap} */
  let gap;
  if (column.levels) {
    const [ours, theirs] = groups.map((rows) => histogram(column, rows));
    if (!column.ordered) return totalVariation(ours, theirs, sizes, needed);
    gap = gapAtEdges(runningTotals(ours.subarray(0, -1)), runningTotals(theirs.subarray(0, -1)));
  } else gap = widestGap(column, groups);
  const [ourBelow, theirBelow] = gap.below;
  const [ourKnown, theirKnown] = gap.sizes;
  const isApart = evidence(ourBelow, theirBelow, gap.sizes) > needed + Math.log(CUTS_TRIED);
  const lacksMore = evidence(ourKnown, theirKnown, sizes) > needed;
  return Math.max(
    isApart ? gap.distance : 0,
    lacksMore ? Math.abs(ourKnown / sizes[0] - theirKnown / sizes[1]) : 0,
  );
}

/** @param {Float64Array} counts */
function runningTotals(counts) {
  const totals = counts.slice();
  for (let index = 1; index < totals.length; index++) totals[index] += totals[index - 1];
  return totals;
}

/**
 * A level whose difference could be chance gives up one standard error, or a column of many levels
 * would always seem to differ much.
 * @param {Float64Array} ours The count of each level.
 * @param {Float64Array} theirs
 * @param {number[]} sizes
 * @param {number} needed
 */
function totalVariation(ours, theirs, sizes, needed) {
  const [nOurs, nTheirs] = sizes;
  const present = [...ours.keys()].filter((code) => ours[code] + theirs[code] > 0);
  const neededOfLevel = needed + Math.log(present.length);
  let [total, excess, hasClearLevel] = [0, 0, false];
  for (const code of present) {
    const difference = Math.abs(ours[code] / nOurs - theirs[code] / nTheirs);
    const pooled = (ours[code] + theirs[code]) / (nOurs + nTheirs);
    const error = Math.sqrt(pooled * (1 - pooled) * (1 / nOurs + 1 / nTheirs));
    const isClear = evidence(ours[code], theirs[code], sizes) > neededOfLevel;
    hasClearLevel ||= isClear;
    total += (isClear ? difference : Math.max(difference - error, 0)) / 2;
    excess += Math.min((difference / error) ** 2 || 0, MOST_PER_LEVEL) - 1;
  }
  // Bernstein's bound on a sum of terms that are each capped, and by chance average 1 at most.
  const together = excess ** 2 / (2 * (MOST_PER_LEVEL - 1) * (present.length + excess / 3));
  return hasClearLevel || (excess > 0 && together > needed) ? total : 0;
}

/**
 * The log of the likelihood ratio that two groups differ in the share that passes some test.
 * Chance exceeds x with a probability of about exp(-x), or less.
 * @param {number} ours How many pass.
 * @param {number} theirs
 * @param {number[]} sizes
 */
function evidence(ours, theirs, [nOurs, nTheirs]) {
  /** @param {number} count @param {number} size */
  const term = (count, size) => (count ? count * Math.log(count / size) : 0);
  /** @param {number} count @param {number} size */
  const fit = (count, size) => term(count, size) + term(size - count, size);
  return fit(ours, nOurs) + fit(theirs, nTheirs) - fit(ours + theirs, nOurs + nTheirs);
}
