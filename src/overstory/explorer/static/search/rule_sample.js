/** @file The rows that teach a rule and that measure it, as in `explanation/rules/sample.py`. */

import { evenSample, GOLDEN_RATIO } from "../core/columns.js";

/**
 * @typedef {object} Part Some selected rows, and then some of the rest.
 * @property {Int32Array} rows
 * @property {number} inside How many of them are selected.
 * @property {number} outside How many are not.
 * @property {number} baseline The share of the whole table that is selected.
 * @property {number} leastGain What a term must add to the score.
 *
 * @typedef {{rows: Int32Array, learning: Part, measuring: Part}} Sample
 */

const MOST_A_SIDE = 5000;
const LEAST_GAIN = 0.02;

/**
 * Whether a side is too long for a rule to be sought among all its rows.
 * @param {Int32Array} selected
 * @param {Int32Array} rest
 */
export function isSampled(selected, rest) {
  return Math.max(selected.length, rest.length) > MOST_A_SIDE;
}

/** @param {Int32Array} selected @param {Int32Array} rest @returns {Sample} */
export function sampleFor(selected, rest) {
  const baseline = selected.length / (selected.length + rest.length);
  const sides = [selected, rest].map((rows) => evenSample(rows, MOST_A_SIDE));
  const [learning, measuring] = [false, true].map((wanted) => {
    const [inside, outside] = sides.map((rows) =>
      rows.filter((_, rank) => isHeldOut(rank, rows.length) === wanted),
    );
    return {
      rows: Int32Array.from([...inside, ...outside]),
      inside: inside.length,
      outside: outside.length,
      baseline,
      // In a small group, a term must gain more than a row could.
      leastGain: Math.max(LEAST_GAIN, 1.2 / Math.min(inside.length, outside.length)),
    };
  });
  return { rows: Int32Array.from([...sides[0], ...sides[1]]), learning, measuring };
}

/**
 * One row of every three is held out, at an offset that follows no period in the rows.
 * @param {number} rank
 * @param {number} size
 */
function isHeldOut(rank, size) {
  const triple = Math.floor(rank / 3);
  const offset = Math.floor((((triple + 1) * GOLDEN_RATIO) % 1) * 3);
  return 3 * triple + 3 <= size && rank % 3 === offset;
}

/**
 * How many rows of a mask are inside the selection, and how many are outside it.
 * @param {Part} part
 * @param {Uint8Array} matched
 */
export function counts(part, matched) {
  const sums = [0, 0];
  for (let at = 0; at < matched.length; at++) sums[at < part.inside ? 0 : 1] += matched[at];
  return sums;
}

/**
 * Cohen's kappa of matching so many rows inside the selection and outside it. The order of the
 * operations is Python's, so that the two agree to the bit.
 * @param {Part} part
 * @param {number} inside
 * @param {number} outside
 * @param {number} recallWeight
 */
export function score(part, inside, outside, recallWeight) {
  const { baseline } = part;
  const hits = inside * (baseline / part.inside);
  const matched = hits + outside * ((1 - baseline) / part.outside);
  const byChance = baseline * matched;
  const worst = recallWeight * (baseline - byChance) + (matched - byChance);
  return ((1 + recallWeight) * (hits - byChance)) / worst;
}

/**
 * A side that has no rows in the part is assumed to go against the rule.
 * @param {Part} part
 * @param {Uint8Array} matched
 */
export function precisionAndRecall(part, matched) {
  const [inside, outside] = counts(part, matched);
  const recall = part.inside ? inside / part.inside : 0;
  const leak = part.outside ? outside / part.outside : 1;
  const hits = recall * part.baseline;
  return { precision: hits ? hits / (hits + leak * (1 - part.baseline)) : 0, recall };
}
