/** @file Read the numbers that are typed in a search. */

import { isFloat32 } from "../core/words.js";

/** @import {Column} from "../core/payload.js" */

const NUMBER = /^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

/**
 * NaN unless it is plainly a number.
 * @param {string} typed
 */
export function numberOf(typed) {
  const text = typed.replace(/^−/, "-");
  if (/^[-+]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return NUMBER.test(text) ? Number(text.replaceAll(",", "")) : Number.NaN;
}

/** @param {string} text */
export function isNumber(text) {
  return !Number.isNaN(numberOf(text));
}

/**
 * As `numberOf`, but a long identifier keeps every digit, and so differs from its neighbours.
 * @param {string} text
 */
export function exactNumberOf(text) {
  const number = numberOf(text);
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(number) ? BigInt(text) : number;
}

/**
 * Whether a column holds numbers, or has levels that are all numbers.
 * @param {Column} column
 */
export function isNumeric({ kind, levels }) {
  return levels ? levels.every((level) => NUMBER.test(level)) : kind === "number";
}

/**
 * A number as a column would hold it, so that 0.1 equals the 0.1 of single precision.
 * @param {Column} column
 * @param {number} number
 */
export function asStored(column, number) {
  return isFloat32(column) ? Math.fround(number) : number;
}
