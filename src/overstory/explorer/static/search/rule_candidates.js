/** @file The columns on which a rule may draw, as in `explanation/rules/candidates.py`. */

import { DAY } from "../core/clocks.js";
import { isNumeric } from "./numbers.js";
import { tellingWords, wordBits } from "./rule_best_words.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Part, Sample} from "./rule_sample.js"
 *
 * @typedef {object} Candidate A column of the learning rows.
 * @property {Column} column
 * @property {Float64Array} values As `valuesOf` gives them.
 * @property {Int8Array} [bins] Each row's bin, or -1 for a missing value.
 * @property {number[]} [codes] Of a category, the code in each bin. One more bin holds the others.
 * @property {string[]} [words] Of free text, which has no bins, the words that may be named.
 */

const MOST_NUMERIC = 48;
const MOST_CATEGORICAL = 80;
const MOST_EDGES = 16;
const MOST_BINNED_LEVELS = 64;
export const MOST_BINS = MOST_BINNED_LEVELS + 1;
/** Infinite values are held at this, so that a bound can be put between them and the rest. */
const LARGEST = 1e300;

/**
 * The page holds booleans, and numbers with few values, as levels. A rule reads them as numbers.
 * @param {Column} column
 */
function isCategorical({ levels, ordered, literal }) {
  return Boolean(levels) && !ordered && !(literal && levels.length <= 2);
}

/**
 * The number that each level stands for: its own, or else its code.
 * @param {Column} column
 */
export function levelNumbers(column) {
  const areNumbers = !isCategorical(column) && !column.ranked && isNumeric(column);
  return column.levels.map((level, code) => (areNumbers ? Number(level) : code));
}

/**
 * Some rows' numbers, days since 1970 or levels' codes, with NaN for a missing value.
 * @param {Column} column
 * @param {Int32Array} rows
 */
export function numbersOf(column, rows) {
  const { values, levels, kind } = column;
  const ofLevel = levels && levelNumbers(column);
  const unit = kind === "date" ? DAY : 1;
  const numbers = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) {
    const value = levels ? ofLevel[values[rows[at]]] : values[rows[at]] / unit;
    numbers[at] = Math.max(-LARGEST, Math.min(value ?? Number.NaN, LARGEST));
  }
  return numbers;
}

/**
 * Some rows' numbers or, of free text, the bits of the words that they contain.
 * @param {Candidate} candidate
 * @param {Int32Array} rows
 */
export function valuesOf({ column, words }, rows) {
  return words ? wordBits(column, words, rows) : numbersOf(column, rows);
}

/**
 * The distinct values of an array, from the least.
 * @param {Float64Array} values
 */
export function distinctOf(values) {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  return sorted.filter((value, at) => value !== sorted[at - 1]);
}

/**
 * The columns that differ most between the two sides, in the table's order, with free text last.
 * @param {Column[]} columns
 * @param {Sample} sample
 * @returns {Candidate[]}
 */
export function candidatesFor(columns, sample) {
  const { learning } = sample;
  const texts = columns
    .filter((column) => column.prose)
    .map((column) => ({ column, words: tellingWords(column, learning) }))
    .filter(({ words }) => words.length)
    .map(({ column, words }) => ({
      column,
      words,
      values: wordBits(column, words, learning.rows),
    }));
  const others = columns.filter((column) => !column.prose);
  return [...binnedCandidates(others, sample), ...texts];
}

/** @param {Column[]} columns @param {Sample} sample @returns {Candidate[]} */
function binnedCandidates(columns, sample) {
  const { learning } = sample;
  const numeric = columns.filter((column) => !isCategorical(column));
  const categorical = columns.filter(isCategorical);
  const chosen = new Set([
    ...leading(numeric, MOST_NUMERIC, (column) => contrast(column, sample)),
    ...leading(categorical, MOST_CATEGORICAL, (column) => variation(column, learning)),
  ]);
  return columns
    .filter((column) => chosen.has(column))
    .map((column) => {
      const values = numbersOf(column, learning.rows);
      if (isCategorical(column)) return { column, values, ...binLevels(column, values, learning) };
      return { column, values, bins: binNumbers(values, learning) };
    });
}

/** @param {Column[]} columns @param {number} most @param {(column: Column) => number} measure */
function leading(columns, most, measure) {
  if (columns.length <= most) return columns;
  const measures = new Map(columns.map((column) => [column, measure(column)]));
  return columns.toSorted((a, b) => measures.get(b) - measures.get(a)).slice(0, most);
}

/**
 * How far apart the two sides' means are, in standard deviations. No row counts for more than 5.
 * @param {Column} column
 * @param {Sample} sample
 */
function contrast(column, { rows, learning }) {
  const known = numbersOf(column, rows).filter((value) => !Number.isNaN(value));
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  const squares = known.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  const deviation = Math.sqrt(squares / (known.length - 1));
  const difference = numbersOf(column, learning.rows).reduce((sum, value, at) => {
    const standard = Math.max(-5, Math.min((value - mean) / deviation || 0, 5));
    return sum + standard / (at < learning.inside ? learning.inside : -learning.outside);
  }, 0);
  return Math.abs(difference);
}

/**
 * A whole multiple of the total variation distance between the two sides' levels.
 * @param {Column} column
 * @param {Part} learning
 */
function variation({ levels, values }, { rows, inside, outside }) {
  const sums = new Float64Array(levels.length + 1);
  for (let at = 0; at < rows.length; at++) {
    sums[values[rows[at]] + 1] += at < inside ? outside : -inside;
  }
  return sums.reduce((total, sum) => total + Math.abs(sum), 0);
}

/**
 * Cut at the selection's own quantiles. Each edge has a bin of its own.
 * @param {Float64Array} values
 * @param {Part} learning
 */
function binNumbers(values, learning) {
  const inside = values.subarray(0, learning.inside).filter((value) => !Number.isNaN(value));
  inside.sort();
  const quantiles = new Float64Array(MOST_EDGES).map(
    (_, step) => inside[Math.floor((step * (inside.length - 1)) / (MOST_EDGES - 1))],
  );
  const edges = distinctOf(quantiles);
  const bins = new Int8Array(values.length).fill(-1);
  for (let at = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) continue;
    let below = 0;
    while (below < edges.length && edges[below] < values[at]) below++;
    bins[at] = 2 * below + Number(edges[below] === values[at]);
  }
  return bins;
}

/**
 * Give a bin each to the levels that are commonest in the selection, in reading order.
 * @param {Column} column
 * @param {Float64Array} values
 * @param {Part} learning
 */
function binLevels({ levels }, values, learning) {
  const totals = new Int32Array(levels.length);
  const inside = new Int32Array(levels.length);
  for (let at = 0; at < values.length; at++) {
    if (Number.isNaN(values[at])) continue;
    totals[values[at]]++;
    if (at < learning.inside) inside[values[at]]++;
  }
  const present = [...levels.keys()].filter((code) => totals[code]);
  const keys = new Map(present.map((code) => [code, readingKey(levels[code])]));
  /** @param {number} a @param {number} b */
  const byReading = (a, b) => (keys.get(a) < keys.get(b) ? -1 : 1);
  const codes = present
    .sort((a, b) => inside[b] - inside[a] || totals[b] - totals[a] || byReading(a, b))
    .slice(0, MOST_BINNED_LEVELS)
    .sort(byReading);
  const binOfCode = new Int8Array(levels.length).fill(codes.length);
  for (const [bin, code] of codes.entries()) binOfCode[code] = bin;
  return { codes, bins: Int8Array.from(values, (code) => binOfCode[code] ?? -1) };
}

/**
 * Sorts day 2 before day 10.
 * @param {string} level
 */
function readingKey(level) {
  return `${level.replace(/\d+/g, (digits) => digits.padStart(20, "0"))}\0${level}`;
}
