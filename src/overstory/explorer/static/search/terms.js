/** @file The terms of a rule, as the search box reads them and as pandas does. */

import { lowerLevels } from "../core/spelling.js";
import { duration } from "../core/words.js";
import { asStored } from "./numbers.js";

/**
 * @import {Column} from "../core/payload.js"
 * @typedef {object} Term A bound, a set of levels' codes, words, or else a test of being missing.
 * @property {Column} column
 * @property {number} [bound]
 * @property {boolean} [above]
 * @property {number[]} [codes]
 * @property {string[]} [words] In lower case. A text passes if it contains any of them.
 * @property {boolean} [negated] Passes what `codes` or `words` do not, or else what is not missing.
 * @property {boolean} [orMissing] A missing value passes the bound or the `codes` too.
 */

const PLAIN = /^[\p{L}\p{N}_.]([\p{L}\p{N}_.%/+-]| (?! ))*(?<! )$/u;
const KEYWORD = /(^|\s)(and|or|not|in|is|missing|na|nan|null)($|\s)/i;

/** @param {string} text */
const isPlain = (text) => PLAIN.test(text) && !KEYWORD.test(text);

/** @param {string} name */
const ticked = (name) => `\`${name.replaceAll("`", "``")}\``;

/**
 * A column's name, in backticks if the search box would otherwise misread it.
 * @param {string} name
 */
export function nameInRule(name) {
  return isPlain(name) ? name : ticked(name);
}

/**
 * A level, in quotes if the search box would otherwise misread it.
 * @param {string} level
 */
export function valueInRule(level) {
  return isPlain(level) ? level : JSON.stringify(level);
}

/**
 * A bound as Python writes it: a time to the second, or a number in the format ".12g".
 * @param {Column} column
 * @param {number} bound
 */
function boundText({ kind, ranked, levels }, bound) {
  if (ranked) return valueInRule(levels[bound]);
  if (kind === "duration") return duration(bound);
  if (kind === "date") {
    const text = new Date(bound).toISOString();
    return text.replace(/(T00:00:00)?\.\d+Z$/, "").replace("T", " ");
  }
  const size = Math.abs(bound);
  if (!size || (size >= 1e-4 && size < 1e12)) return String(bound);
  return bound.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
}

/**
 * The two terms of which one with `orMissing` is made.
 * @param {Term} term
 * @returns {Term[]}
 */
const alternatives = (term) => [{ ...term, orMissing: false }, { column: term.column }];

/**
 * Join the tests of a term's words, which the search box and pandas do alike.
 * @param {Term} term
 * @param {(quoted: string) => string} testOf
 */
function anyOf({ words, negated }, testOf) {
  const tests = words.map((word) => testOf(JSON.stringify(word)));
  return `${negated ? "not " : ""}${tests.length > 1 ? `(${tests.join(" or ")})` : tests[0]}`;
}

/**
 * Make the test of whether a row passes a term.
 * @param {Term} term
 * @returns {(row: number) => boolean}
 */
export function rowTest(term) {
  const { column, bound, above, codes, negated = false } = term;
  if (term.orMissing) {
    const [passes, isMissing] = alternatives(term).map(rowTest);
    return (row) => passes(row) || isMissing(row);
  }
  const { values, levels } = column;
  if (term.words) {
    const holds = lowerLevels(column).map((text) => term.words.some((word) => text.includes(word)));
    return (row) => Boolean(holds[values[row]]) !== negated;
  }
  if (bound !== undefined) {
    const edge = asStored(column, bound);
    const numbers = levels?.map((level, code) => (column.ranked ? code : Number(level)));
    if (numbers) {
      return (row) => (above ? numbers[values[row]] > edge : numbers[values[row]] < edge);
    }
    return above ? (row) => values[row] > edge : (row) => values[row] < edge;
  }
  if (codes) return (row) => codes.includes(values[row]) !== negated;
  return (row) => (levels ? values[row] < 0 : Number.isNaN(values[row])) !== negated;
}

/**
 * Write a term for the search box.
 * @param {Term} term
 * @returns {string}
 */
export function asSearch(term) {
  if (term.orMissing) return `(${alternatives(term).map(asSearch).join(" or ")})`;
  const { column, bound, above, codes, negated } = term;
  const name = nameInRule(column.name);
  if (term.words) return anyOf(term, (word) => `${name} contains ${word}`);
  if (bound !== undefined) {
    const zone = column.zone === "UTC" ? " UTC" : "";
    return `${name} ${above ? ">" : "<"} ${boundText(column, bound)}${zone}`;
  }
  if (!codes) return `${name} is ${negated ? "not " : ""}missing`;
  const levels = codes.map((code) => column.levels[code]);
  const words = levels.map((level) => (column.literal ? level : valueInRule(level)));
  if (words.length === 1) return `${name} ${negated ? "!=" : "="} ${words[0]}`;
  return `${name} ${negated ? "not in" : "in"} (${words.join(", ")})`;
}

/**
 * Write a term for pandas' `query`.
 * @param {Term} term
 * @returns {string}
 */
export function asPandas(term) {
  if (term.orMissing) return `(${alternatives(term).map(asPandas).join(" or ")})`;
  const { column, bound, above, codes, negated } = term;
  const [name, compared] = column.pandas ?? [ticked(column.name), ticked(column.name)];
  if (column.ranked && bound !== undefined) {
    const passing = [...column.levels.keys()].filter((code) =>
      above ? code > bound : code < bound,
    );
    return asPandas({ column, codes: passing });
  }
  if (term.words) {
    const contains = `${name}.astype("object").str.lower().str.contains`;
    return anyOf(term, (word) => `${contains}(${word}, regex=False, na=False)`);
  }
  if (bound !== undefined) {
    const value = column.kind === "date" ? `"${boundText(column, bound)}"` : bound;
    return `${compared} ${above ? ">" : "<"} ${value}`;
  }
  if (!codes) return `${name}.${negated ? "notna" : "isna"}()`;
  const levels = codes.map((code) => column.levels[code]);
  // pandas takes a backtick for the start of a name, even inside a string.
  const words = levels.map((level) =>
    column.literal ? level : JSON.stringify(level).replaceAll("`", "\\u0060"),
  );
  if (words.length === 1) return `${compared} ${negated ? "!=" : "=="} ${words[0]}`;
  return `${compared} ${negated ? "not in" : "in"} [${words.join(", ")}]`;
}
