/** @file The exact Kolmogorov-Smirnov distance, without sorting most of the values. */

/**
 * @import {Column} from "./payload.js"
 * @typedef {object} Gap Where two groups' cumulative distributions are farthest apart.
 * @property {number} distance
 * @property {number[]} below How many of each group's values lie at or below that place.
 * @property {number[]} sizes How many values each group has, less those that are missing.
 */

const BINS = 256;

/**
 * The values are counted in bins, and only those bins are sorted in which the gap could be wider
 * than it is at any bin's edge.
 * @param {Column} column One with no levels.
 * @param {Int32Array[]} groups Two sets of rows.
 * @returns {Gap}
 */
export function widestGap(column, groups) {
  const sides = groups.map((rows) => binned(column, rows));
  const [ours, theirs] = sides.map(({ starts }) => starts);
  const gap = gapAtEdges(ours, theirs);
  const [nOurs, nTheirs] = gap.sizes;
  const isDoubtful = new Uint8Array(BINS + 1);
  for (let bin = 0; bin < BINS; bin++) {
    const ahead = ours[bin + 1] / nOurs - theirs[bin] / nTheirs;
    const behind = theirs[bin + 1] / nTheirs - ours[bin] / nOurs;
    isDoubtful[bin] = +(Math.max(ahead, behind) > gap.distance);
  }
  if (!isDoubtful.includes(1)) return gap;
  const [first, second] = sides.map((side) => gathered(side, isDoubtful));
  for (let bin = 0; bin < BINS; bin++) {
    if (!isDoubtful[bin]) continue;
    const [ourEnd, theirEnd] = [ours[bin + 1], theirs[bin + 1]];
    let [i, j] = [ours[bin], theirs[bin]];
    sortUnlessTied(first.subarray(i, ourEnd));
    sortUnlessTied(second.subarray(j, theirEnd));
    while (i < ourEnd || j < theirEnd) {
      const value = j === theirEnd || (i < ourEnd && first[i] < second[j]) ? first[i] : second[j];
      while (i < ourEnd && first[i] === value) i++;
      while (j < theirEnd && second[j] === value) j++;
      widen(gap, i, j);
    }
  }
  return gap;
}

/**
 * The widest gap between two lists of running totals.
 * @param {ArrayLike<number>} ours
 * @param {ArrayLike<number>} theirs
 * @returns {Gap}
 */
export function gapAtEdges(ours, theirs) {
  const last = ours.length - 1;
  const gap = { distance: 0, below: [0, 0], sizes: [ours[last], theirs[last]] };
  for (let edge = 0; edge < last; edge++) widen(gap, ours[edge], theirs[edge]);
  return gap;
}

/** @param {Gap} gap @param {number} ours @param {number} theirs */
function widen(gap, ours, theirs) {
  const distance = Math.abs(ours / gap.sizes[0] - theirs / gap.sizes[1]);
  if (distance > gap.distance) {
    gap.distance = distance;
    gap.below = [ours, theirs];
  }
}

/**
 * Some rows' values, the bin of each, and how many lie before each bin.
 * @param {Column} column
 * @param {Int32Array} rows
 */
function binned({ values, low, high }, rows) {
  const rate = (BINS - 2) / (high - low) || 1;
  const bins = new Uint16Array(rows.length);
  const starts = new Int32Array(BINS + 2);
  for (let index = 0; index < rows.length; index++) {
    const value = values[rows[index]];
    // The least value, which many rows often share, is kept apart from those just above it.
    let bin = Number.isNaN(value) ? BINS : 0;
    if (value > low) bin = 1 + (Math.min((value - low) * rate, BINS - 2) | 0);
    bins[index] = bin;
    starts[bin + 1]++;
  }
  for (let bin = 0; bin < BINS; bin++) starts[bin + 1] += starts[bin];
  return { values, rows, bins, starts: starts.subarray(0, BINS + 1) };
}

/**
 * The values of the wanted bins, each bin's from its start. The other places are left at 0.
 * @param {ReturnType<typeof binned>} side
 * @param {Uint8Array} isWanted
 */
function gathered({ values, rows, bins, starts }, isWanted) {
  const byBin = new Float64Array(starts[BINS]);
  const next = starts.slice();
  for (let index = 0; index < rows.length; index++) {
    if (isWanted[bins[index]]) byBin[next[bins[index]]++] = values[rows[index]];
  }
  return byBin;
}

/** @param {Float64Array} values */
function sortUnlessTied(values) {
  for (let index = 1; index < values.length; index++) {
    if (values[index] !== values[0]) {
      values.sort();
      return;
    }
  }
}
