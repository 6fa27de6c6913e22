/** @file Sets of rows, each held as a 1 or a 0 for every row. */

/** @import {Column} from "../core/payload.js" */

/** @param {number} size @param {(row: number) => unknown} passes */
export function maskOf(size, passes) {
  const mask = new Uint8Array(size);
  for (let row = 0; row < size; row++) if (passes(row)) mask[row] = 1;
  return mask;
}

/** @param {Column} column @param {boolean[]} chosen Whether each level is wanted. */
export function rowsWithLevels({ values }, chosen) {
  return maskOf(values.length, (row) => chosen[values[row]]);
}

/** @param {Column} column */
export function missingRows({ levels, values }) {
  return maskOf(values.length, (row) => (levels ? values[row] < 0 : Number.isNaN(values[row])));
}

/** @param {Uint8Array} left @param {Uint8Array} right */
export function intersection(left, right) {
  return left.map((passes, row) => passes & right[row]);
}

/** @param {Uint8Array} left @param {Uint8Array} right */
export function union(left, right) {
  return left.map((passes, row) => passes | right[row]);
}

/** @param {Uint8Array} mask */
export function negated(mask) {
  return mask.map((passes) => 1 - passes);
}

/** @param {Uint8Array} mask */
export function sizeOf(mask) {
  let count = 0;
  for (let row = 0; row < mask.length; row++) count += mask[row];
  return count;
}
