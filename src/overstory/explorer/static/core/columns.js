/** @file Order columns by interest, and count their values. */

/** @import {Column, Data, Numbers} from "./payload.js" */

export const BINS = 24;
/** Multiples of this, modulo 1, fill an interval evenly and never repeat. */
export const GOLDEN_RATIO = 0.618034;

/**
 * The positions of the columns that hold the targets' labels.
 * @param {Data} data
 */
function labelColumns({ columns, targets = [] }) {
  const outcomes = [...columns.keys()].filter((position) => columns[position].outcome);
  return [...outcomes, ...targets.map(({ column }) => column)];
}

/**
 * The positions of the table's columns: the targets, then by importance, then the others.
 * @param {Data} data
 */
export function byImportance(data) {
  const ranked = data.ranking.map(([_name, _score, position]) => position);
  const positions = new Set([
    data.target,
    ...labelColumns(data),
    ...ranked,
    ...data.columns.keys(),
  ]);
  return [...positions].filter((position) => position >= 0 && !data.columns[position].derived);
}

/**
 * The positions of the columns that say most about a row.
 * @param {Data} data
 * @param {number} most
 * @param {number} [favoured] A column to put ahead of the ranked ones.
 */
export function keyColumns(data, most, favoured = -1) {
  const positions = [...data.columns.keys()];
  const freeText = positions.filter((index) => data.columns[index].kind === "text").slice(0, 2);
  const predicted = positions.filter((index) => data.columns[index].derived).slice(0, 1);
  const wanted = new Set([...freeText, data.target, ...predicted, favoured, ...byImportance(data)]);
  return [...wanted].filter((index) => index >= 0).slice(0, most);
}

/**
 * The bin of a number. The outer bins also take what lies beyond the range.
 * @param {{low?: number, high?: number}} range
 * @param {number} value
 * @param {number} bins
 */
export function binOf({ low, high }, value, bins) {
  const bin = Math.floor((bins * (value - low)) / (high - low || 1));
  if (bin < 0) return 0;
  return bin >= bins ? bins - 1 : bin;
}

/**
 * The least and the greatest number in some arrays.
 * @param {ArrayLike<number>[]} arrays
 */
export function range(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  return [low, high];
}

/**
 * Count each level or bin, and last the missing values.
 * @param {Column} column
 * @param {Int32Array} [rows]
 */
export function histogram(column, rows) {
  const { values, levels } = column;
  const missingBin = levels ? levels.length : BINS;
  const counts = new Float64Array(missingBin + 1);
  const size = (rows ?? values).length;
  for (let index = 0; index < size; index++) {
    const value = values[rows ? rows[index] : index];
    if (levels) counts[value < 0 ? missingBin : value]++;
    else counts[Number.isNaN(value) ? missingBin : binOf(column, value, BINS)]++;
  }
  return counts;
}

/**
 * The mean of the rows' finite values.
 * @param {Column} column
 * @param {Int32Array} rows
 */
export function mean(column, rows) {
  let sum = 0;
  let count = 0;
  for (let index = 0; index < rows.length; index++) {
    const value = column.values[rows[index]];
    if (Number.isFinite(value)) {
      sum += value;
      count++;
    }
  }
  return sum / count;
}

/**
 * The numbers below `size`, in order.
 * @param {number} size
 */
export function rowsUpTo(size) {
  const rows = new Int32Array(size);
  for (let row = 0; row < size; row++) rows[row] = row;
  return rows;
}

/**
 * The numbers below `size` in a fixed random order.
 * @param {number} size
 */
export function shuffled(size) {
  const order = new Int32Array(size);
  let state = 1;
  for (let index = 0; index < size; index++) {
    // The generator is Park and Miller's, and the shuffle is Fisher and Yates's.
    state = (state * 48_271) % 2_147_483_647;
    const swapped = state % (index + 1);
    order[index] = order[swapped];
    order[swapped] = index;
  }
  return order;
}

/**
 * At most `most` rows, or values, evenly spaced. Each is offset a little, so that no periodic
 * pattern in the rows biases the sample.
 * @template {Numbers} Items
 * @param {Items} items
 * @param {number} most
 */
export function evenSample(items, most) {
  if (items.length <= most) return items;
  const step = items.length / most;
  const sample = /** @type {Items} */ (items.slice(0, most));
  for (let index = 0; index < most; index++) {
    const offset = (index * GOLDEN_RATIO) % 1;
    sample[index] = items[Math.floor((index + offset) * step)];
  }
  return sample;
}
