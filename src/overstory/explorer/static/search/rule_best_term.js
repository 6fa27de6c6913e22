/** @file Choose the term that best narrows some rows, as in `explanation/rules/best_term.py`. */

import { hasAny, wordOffers } from "./rule_best_words.js";
import { withBestBound } from "./rule_bounds.js";
import { MOST_BINS } from "./rule_candidates.js";
import { score } from "./rule_sample.js";

/**
 * @import {Candidate} from "./rule_candidates.js"
 * @import {Part} from "./rule_sample.js"
 *
 * @typedef {object} Condition A term, in the numbers of its candidate.
 * @property {Candidate} candidate
 * @property {"<"|">"|"in"|"not in"|"is"|"contains"|"not contains"} sign
 * @property {boolean} orMissing With "is", it tells "is missing" from "is not missing".
 * @property {number} [bound]
 * @property {number[]} [codes]
 * @property {number[]} [listed] Positions among the candidate's words.
 *
 * @typedef {{bins: Int32Array, known: number, missing: number}} Histogram Of one side's rows.
 * @typedef {(inside: number, outside: number) => number} Scorer
 * @typedef {[number, Condition]} Offer A condition's score, before the cost of its wording.
 */

const MOST_LEVELS = 5;
// What longer wording takes from a term's score, as shares of what a whole term must gain.
const LEVEL_COST = 0.25;
const NEGATION_COST = 0.3;
const OR_MISSING_COST = 0.75;
const ALTERNATIVE_COST = 0.75;

/** @param {Condition} condition */
export function wordingCost({ sign, orMissing, codes, listed }) {
  return (
    LEVEL_COST * (codes ? codes.length - 1 : 0) +
    NEGATION_COST * Number(sign.startsWith("not ")) +
    OR_MISSING_COST * Number(orMissing && sign !== "is") +
    ALTERNATIVE_COST * (listed ? listed.length - 1 : 0)
  );
}

/**
 * Whether a value, as `valuesOf` gives it, passes a condition.
 * @param {Condition} condition
 * @param {number} value
 */
export function passes({ sign, orMissing, bound, codes, listed }, value) {
  if (listed) return hasAny(value, listed) === (sign === "contains");
  if (Number.isNaN(value)) return orMissing || sign === "not in";
  if (sign === "is") return !orMissing;
  if (codes) return codes.includes(value) === (sign === "in");
  return sign === "<" ? value < bound : value > bound;
}

/**
 * The condition that scores best among the rows that are `kept`. Of equals, it is the first.
 * @param {Candidate[]} candidates
 * @param {Condition[]} given The conditions that keep them.
 * @param {Uint8Array} kept
 * @param {Part} learning
 * @param {number} recallWeight
 */
export function bestCondition(candidates, given, kept, learning, recallWeight) {
  /** @type {Scorer} */
  const scorer = (inside, outside) => score(learning, inside, outside, recallWeight);
  let best;
  let bestScore = -Infinity;
  for (const candidate of candidates) {
    const offers = candidate.words
      ? wordOffers(candidate, given, kept, learning, scorer)
      : binnedOffers(candidate, kept, learning, scorer);
    for (const [gross, condition] of offers) {
      const net = gross - learning.leastGain * wordingCost(condition);
      if (net > bestScore) [bestScore, best] = [net, condition];
    }
  }
  return withBestBound(best, kept, learning, recallWeight);
}

/**
 * Offer each form of term of a column that is not free text.
 * @param {Candidate} candidate
 * @param {Uint8Array} kept
 * @param {Part} learning
 * @param {Scorer} scorer
 * @returns {Offer[]}
 */
function binnedOffers(candidate, kept, learning, scorer) {
  const inside = histogram(candidate, kept, 0, learning.inside);
  const outside = histogram(candidate, kept, learning.inside, kept.length);
  return [
    ...(candidate.codes ? lists : bounds)(candidate, inside, outside, scorer),
    [scorer(inside.missing, outside.missing), { candidate, sign: "is", orMissing: true }],
    [scorer(inside.known, outside.known), { candidate, sign: "is", orMissing: false }],
  ];
}

/**
 * @param {Candidate} candidate
 * @param {Uint8Array} kept
 * @param {number} start
 * @param {number} end
 * @returns {Histogram}
 */
function histogram({ bins }, kept, start, end) {
  const counts = new Int32Array(MOST_BINS + 1);
  for (let at = start; at < end; at++) counts[bins[at] + 1] += kept[at];
  const known = counts.subarray(1);
  return { bins: known, known: known.reduce((sum, count) => sum + count), missing: counts[0] };
}

/**
 * Offer each form of bound, at the score of its best cut between bins.
 * @param {Candidate} candidate
 * @param {Histogram} inside
 * @param {Histogram} outside
 * @param {Scorer} scorer
 * @returns {Generator<Offer>}
 */
function* bounds(candidate, inside, outside, scorer) {
  for (const orMissing of [false, true]) {
    for (const sign of /** @type {const} */ (["<", ">"])) {
      /** @param {Histogram} side @param {number} below */
      const passing = ({ known, missing }, below) =>
        (sign === "<" ? below : known - below) + (orMissing ? missing : 0);
      let [best, insideBelow, outsideBelow] = [-Infinity, 0, 0];
      for (let bin = 0; bin < MOST_BINS; bin++) {
        insideBelow += inside.bins[bin];
        outsideBelow += outside.bins[bin];
        if (insideBelow + outsideBelow === inside.known + outside.known) break;
        if (insideBelow + outsideBelow === 0) continue;
        best = Math.max(best, scorer(passing(inside, insideBelow), passing(outside, outsideBelow)));
      }
      yield [best, { candidate, sign, orMissing }];
    }
  }
}

/**
 * For each form of list, add levels one by one, the best first, and offer the list at each length.
 * @param {Candidate} candidate
 * @param {Histogram} inside
 * @param {Histogram} outside
 * @param {Scorer} scorer
 * @returns {Generator<Offer>}
 */
function* lists(candidate, inside, outside, scorer) {
  const sizes = candidate.codes.map((_, bin) => inside.bins[bin] + outside.bins[bin]);
  for (const [sign, orMissing] of /** @type {const} */ ([
    ["in", false],
    ["not in", false],
    ["in", true],
  ])) {
    // With two levels, the other one can be named.
    if (sign === "not in" && sizes.length <= 2) continue;
    const direction = sign === "in" ? 1 : -1;
    let [hits, leaks] = [inside, outside].map(({ known, missing }) =>
      sign === "in" ? missing * Number(orMissing) : known + missing,
    );
    let unlisted = inside.known + outside.known;
    const listed = new Set();
    while (listed.size < MOST_LEVELS) {
      const scores = sizes.map((size, bin) =>
        // A list of every level would only say "is not missing".
        size && size < unlisted && !listed.has(bin)
          ? scorer(hits + direction * inside.bins[bin], leaks + direction * outside.bins[bin])
          : -Infinity,
      );
      const best = Math.max(...scores);
      if (best === -Infinity) break;
      const next = scores.indexOf(best);
      listed.add(next);
      hits += direction * inside.bins[next];
      leaks += direction * outside.bins[next];
      unlisted -= sizes[next];
      const codes = candidate.codes.filter((_, bin) => listed.has(bin));
      yield [best, { candidate, sign, orMissing, codes }];
    }
  }
}
