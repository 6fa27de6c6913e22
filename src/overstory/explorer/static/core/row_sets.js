/** @file A set of the page's rows as short text that is safe in an address. */

import { ViewError } from "./view.js";

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const CODES = new TextEncoder().encode(DIGITS);
const VALUES = new Map(Array.from(DIGITS, (digit, value) => [digit, value]));
const BITS = 6;
/** In a list of steps, a digit with this bit is followed by more of the same number. */
const MORE = 32;
/** The first letter says whether steps from row to row follow, or a bit for each row. */
const [STEPS, FLAGS] = ["s", "f"];

/**
 * @param {Int32Array} rows In order.
 * @param {number} size The number of rows in the page.
 */
export function encodeRows(rows, size) {
  const isDense = rows.length * BITS > size;
  const values = isDense ? asFlags(rows, size) : asSteps(rows);
  return (isDense ? FLAGS : STEPS) + new TextDecoder().decode(values.map((value) => CODES[value]));
}

/**
 * @param {string} text As `encodeRows` gave it.
 * @param {number} size
 */
export function decodeRows(text, size) {
  const values = Array.from(text.slice(1), (digit) => VALUES.get(digit));
  const isFlags = text[0] === FLAGS && values.length === Math.ceil(size / BITS);
  const isSteps = text[0] === STEPS && !(values.at(-1) & MORE);
  const rows = isFlags ? fromFlags(values) : fromSteps(values);
  if (!(isFlags || isSteps) || values.includes(undefined) || rows.at(-1) >= size) {
    throw new ViewError("A list of rows in the address is damaged.");
  }
  return Int32Array.from(rows);
}

/** @param {Int32Array} rows @param {number} size */
function asFlags(rows, size) {
  const values = new Uint8Array(Math.ceil(size / BITS));
  for (let index = 0; index < rows.length; index++) {
    values[Math.floor(rows[index] / BITS)] |= 1 << (rows[index] % BITS);
  }
  return values;
}

/** @param {number[]} values */
function fromFlags(values) {
  const rows = [];
  for (let row = 0; row < values.length * BITS; row++) {
    if (values[Math.floor(row / BITS)] & (1 << (row % BITS))) rows.push(row);
  }
  return rows;
}

/** @param {Int32Array} rows */
function asSteps(rows) {
  const values = [];
  for (let index = 0; index < rows.length; index++) {
    let skipped = rows[index] - (rows[index - 1] ?? -1) - 1;
    for (; skipped >= MORE; skipped = Math.floor(skipped / MORE))
      values.push(MORE + (skipped % MORE));
    values.push(skipped);
  }
  return Uint8Array.from(values);
}

/** @param {number[]} values */
function fromSteps(values) {
  const rows = [];
  let row = 0;
  let unit = 1;
  for (const value of values) {
    row += unit * (value % MORE);
    unit = value & MORE ? unit * MORE : 1;
    if (unit === 1) rows.push(row++);
  }
  return rows;
}
