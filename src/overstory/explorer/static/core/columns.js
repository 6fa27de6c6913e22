/** @file Order columns by interest, and count their values. */

/** @import {Column, Data} from "./payload.js" */

export const BINS = 24;

/** The target, then the columns by importance, then the others. @param {Data} data */
export function byImportance(data) {
  const all = [data.target, ...data.ranking.map((entry) => entry[2]), ...data.columns.keys()];
  return [...new Set(all)].filter((at) => at >= 0 && !data.columns[at].derived);
}

/** The columns that say most about a row. @param {Data} data @param {number} most @param {number} [first] */
export function telling(data, most, first = -1) {
  const all = [...data.columns.keys()];
  const names = all.filter((at) => data.columns[at].kind === "text").slice(0, 2);
  const predicted = all.filter((at) => data.columns[at].derived).slice(0, 1);
  const wanted = new Set([...names, data.target, ...predicted, first, ...byImportance(data)]);
  return [...wanted].filter((at) => at >= 0).slice(0, most);
}

/** The bin of a number, with the outer bins open. @param {Column} column @param {number} value @param {number} bins */
export function binOf(column, value, bins) {
  const bin = Math.floor((bins * (value - column.low)) / (column.high - column.low || 1));
  return bin < 0 ? 0 : bin >= bins ? bins - 1 : bin;
}

/** Count each level or bin, and last the missing values. @param {Column} column @param {Int32Array} [rows] */
export function histogram(column, rows) {
  const { values, levels } = column;
  const gap = levels ? levels.length : BINS;
  const counts = new Float64Array(gap + 1);
  const size = (rows ?? values).length;
  for (let at = 0; at < size; at++) {
    const value = values[rows ? rows[at] : at];
    if (levels) counts[value < 0 ? gap : value]++;
    else counts[Number.isNaN(value) ? gap : binOf(column, value, BINS)]++;
  }
  return counts;
}

/** @param {Column} column @param {Int32Array} rows */
export function mean(column, rows) {
  let [sum, count] = [0, 0];
  for (let at = 0; at < rows.length; at++) {
    const value = column.values[rows[at]];
    if (Number.isFinite(value)) {
      sum += value;
      count++;
    }
  }
  return sum / count;
}

/** The numbers below `size` in a fixed random order. @param {number} size */
export function shuffled(size) {
  const order = new Int32Array(size);
  let state = 1;
  for (let at = 0; at < size; at++) {
    state = (state * 48_271) % 2_147_483_647;
    const other = state % (at + 1);
    order[at] = order[other];
    order[other] = at;
  }
  return order;
}

/** Some rows, evenly spread. Steps of the golden ratio keep in time with no pattern in the rows. @param {Int32Array} rows @param {number} most */
export function spread(rows, most) {
  if (rows.length <= most) return rows;
  const step = rows.length / most;
  return new Int32Array(most).map((_, at) => rows[Math.floor((at + ((at * 0.618034) % 1)) * step)]);
}
