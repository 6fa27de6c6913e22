/** @file The terms of a rule, as the search box reads them and as pandas does. */

import { date } from "../core/words.js";

/**
 * @import {Column} from "../core/payload.js"
 * @typedef {object} Term A bound, a set of levels' codes, or else a test of being missing.
 * @property {Column} column
 * @property {number} [bound]
 * @property {boolean} [above]
 * @property {number[]} [codes]
 * @property {boolean} [negated] Passes what is not among `codes`, or with none, what is not missing.
 */

const PLAIN = /^[\p{L}\p{N}_.]([\p{L}\p{N}_.%/+-]| (?! ))*(?<! )$/u;
const KEYWORD = /(^|\s)(and|or|not|in|is|missing|na|nan|null)($|\s)/i;

/** @param {string} text */
const isPlain = (text) => PLAIN.test(text) && !KEYWORD.test(text);

/** @param {string} name */
const ticked = (name) => `\`${name.replaceAll("`", "``")}\``;

/** @param {string} name */
export function nameInRule(name) {
  return isPlain(name) ? name : ticked(name);
}

/** @param {Term} term @returns {(row: number) => boolean} */
export function passing({ column, bound, above, codes, negated = false }) {
  const { values, levels } = column;
  if (bound !== undefined) {
    const single = values instanceof Float32Array && column.kind === "number";
    const edge = single ? Math.fround(bound) : bound;
    const numbers = levels?.map(Number);
    if (numbers)
      return (row) => (above ? numbers[values[row]] > edge : numbers[values[row]] < edge);
    return above ? (row) => values[row] > edge : (row) => values[row] < edge;
  }
  if (codes) return (row) => codes.includes(values[row]) !== negated;
  return (row) => (levels ? values[row] < 0 : Number.isNaN(values[row])) !== negated;
}

/** @param {Term} term @param {boolean} pandas */
export function written({ column, bound, above, codes, negated }, pandas) {
  const name = pandas ? ticked(column.name) : nameInRule(column.name);
  if (bound !== undefined) {
    const moment = column.kind === "date" && date(bound);
    return `${name} ${above ? ">" : "<"} ${moment ? (pandas ? `"${moment}"` : moment) : bound}`;
  }
  if (!codes && pandas) return `${name}.${negated ? "notna" : "isna"}()`;
  if (!codes) return `${name} is ${negated ? "not " : ""}missing`;
  const words = codes
    .map((code) => column.levels[code])
    .map((level) =>
      column.literal || (!pandas && isPlain(level)) ? level : JSON.stringify(level),
    );
  if (words.length === 1) return `${name} ${negated ? "!=" : pandas ? "==" : "="} ${words[0]}`;
  const list = pandas ? `[${words.join(", ")}]` : `(${words.join(", ")})`;
  return `${name} ${negated ? "not in" : "in"} ${list}`;
}
