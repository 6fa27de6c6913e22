/** @file Choose a text's words and their best term, as in `explanation/rules/best_words.py`. */

import { lowerLevels } from "../core/spelling.js";
import { score } from "./rule_sample.js";
import { wordCounts } from "./rule_words.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Condition, Offer, Scorer} from "./rule_best_term.js"
 * @import {Candidate} from "./rule_candidates.js"
 * @import {Part} from "./rule_sample.js"
 */

const FEWEST_ROWS = 3;
/** How many of the words that are commoner in the selection are tried, and of the rarer ones. */
const MOST_COMMONER = 24;
const MOST_RARER = 8;
const MOST_ALTERNATIVES = 3;
/** Chance sets any word of a column apart less often than once in so many selections. */
const ODDS_AGAINST_CHANCE = 100;

/**
 * The words that differ most between the two sides, and by more than chance.
 * @param {Column} column
 * @param {Part} learning
 */
export function tellingWords(column, learning) {
  const inside = wordCounts(column, learning.rows.subarray(0, learning.inside));
  const outside = wordCounts(column, learning.rows.subarray(learning.inside));
  const tried = [...new Set([...inside.keys(), ...outside.keys()])]
    .sort()
    .map((word) => ({ word, hits: inside.get(word) ?? 0, leaks: outside.get(word) ?? 0 }))
    .filter(({ hits, leaks }) => hits + leaks >= FEWEST_ROWS);
  const needed = Math.log(ODDS_AGAINST_CHANCE * tried.length);
  const telling = tried
    .filter(({ hits, leaks }) => evidence(hits, leaks, learning) > needed)
    .map(({ word, hits, leaks }) => ({ word, kappa: score(learning, hits, leaks, 1) }));
  const commoner = telling.filter(({ kappa }) => kappa > 0).sort((a, b) => b.kappa - a.kappa);
  const rarer = telling.filter(({ kappa }) => kappa < 0).sort((a, b) => a.kappa - b.kappa);
  const chosen = [...commoner.slice(0, MOST_COMMONER), ...rarer.slice(0, MOST_RARER)];
  return chosen.map(({ word }) => word);
}

/**
 * The log likelihood ratio of a rate on each side to a single rate.
 * @param {number} hits
 * @param {number} leaks
 * @param {Part} learning
 */
function evidence(hits, leaks, { inside, outside }) {
  /** @param {number} count @param {number} size */
  const part = (count, size) => (count ? count * Math.log(count / size) : 0);
  /** @param {number} count @param {number} size */
  const likelihood = (count, size) => part(count, size) + part(size - count, size);
  const apart = likelihood(hits, inside) + likelihood(leaks, outside);
  return apart - likelihood(hits + leaks, inside + outside);
}

/**
 * For each row, a number whose bits say which of up to 32 words it contains.
 * @param {Column} column
 * @param {string[]} words
 * @param {Int32Array} rows
 */
export function wordBits(column, words, rows) {
  const texts = lowerLevels(column);
  return Float64Array.from(rows, (row) => {
    const text = texts[column.values[row]] ?? "";
    return words.reduce((bits, word, at) => bits | (Number(text.includes(word)) << at), 0);
  });
}

/**
 * Whether a row contains any of the words at some positions.
 * @param {number} bits As `wordBits` gives them.
 * @param {number[]} positions
 */
export const hasAny = (bits, positions) => positions.some((at) => bits & (1 << at));

/**
 * Offer the best list of alternatives at each length, and then the best negation.
 * @param {Candidate} candidate
 * @param {Condition[]} given The rule's other terms, whose words a list does not repeat.
 * @param {Uint8Array} kept
 * @param {Part} learning
 * @param {Scorer} scorer
 * @returns {Generator<Offer>}
 */
export function* wordOffers(candidate, given, kept, learning, scorer) {
  const { words, values } = candidate;
  /** @param {number[]} positions @param {boolean} wanted */
  function scoreOf(positions, wanted) {
    const mask = positions.reduce((bits, at) => bits | (1 << at), 0);
    const sums = [0, 0];
    for (let at = 0; at < kept.length; at++) {
      if (Boolean(values[at] & mask) === wanted) sums[at < learning.inside ? 0 : 1] += kept[at];
    }
    return scorer(sums[0], sums[1]);
  }
  const barred = new Set(
    given.flatMap((term) => (term.candidate === candidate ? term.listed : [])),
  );
  /** @type {number[]} */
  let listed = [];
  while (listed.length < Math.min(MOST_ALTERNATIVES, words.length - barred.size)) {
    const scores = words.map((_, at) =>
      listed.includes(at) || barred.has(at) ? -Infinity : scoreOf([...listed, at], true),
    );
    const best = Math.max(...scores);
    listed = [...listed, scores.indexOf(best)];
    yield [best, { candidate, sign: "contains", orMissing: false, listed }];
  }
  const scores = words.map((_, at) => scoreOf([at], false));
  const best = Math.max(...scores);
  listed = [scores.indexOf(best)];
  yield [best, { candidate, sign: "not contains", orMissing: false, listed }];
}
