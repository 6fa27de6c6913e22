/**
 * @file Find a short rule for a selection: a few terms, joined by "and", chosen greedily for their
 * F-score. `explanation/rules/` does the same job for regions.
 */

import { evenSample } from "../core/columns.js";
import { DAY } from "./comparisons.js";
import { rowTest } from "./terms.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 * @import {Term} from "./terms.js"
 *
 * @typedef {object} Sample Some selected rows, and then some of the rest.
 * @property {Int32Array} rows
 * @property {Float64Array} weights How many of the page's rows each stands for.
 * @property {Float64Array} gains How many selected rows each stands for.
 * @property {number} total The number of selected rows.
 *
 * @typedef {object} Sorting One column of a sample.
 * @property {Float64Array} numbers Its values or codes, with NaN for a missing value.
 * @property {Int32Array} order The positions of those that are not missing, from the least.
 *
 * @typedef {{hits: number, matched: number}} Tally Selected rows that match, and all that do.
 * @typedef {{score: number, term: Term}} Candidate
 */

const MOST_TERMS = 4;
const MOST_LEVELS = 5;
/** The sample takes at most this many rows from inside the selection, and from outside it. */
const MOST_INSIDE = 1000;
const MOST_OUTSIDE = 2000;
/** What a term must add to the F1 to be kept. */
const LEAST_GAIN = 0.012;
/** How much of the score may be given up for a rounder bound. */
const ROUNDING_LOSS = 0.003;
const DATE_STEPS = [DAY, DAY / 24, 60_000, 1000, 1];

/**
 * The rule is learnt on a sample, and measured on every row.
 * @param {Column[]} columns
 * @param {Selection} selection
 * @param {Int32Array} rest
 */
export function findRule(columns, { rows, mask }, rest) {
  const terms = learnTerms(columns, sampled(rows, rest));
  const tests = terms.map(rowTest);
  let matched = 0;
  let hits = 0;
  for (let row = 0; row < mask.length; row++) {
    let passed = 0;
    while (passed < tests.length && tests[passed](row)) passed++;
    if (passed < tests.length) continue;
    matched++;
    hits += mask[row];
  }
  const precision = hits / (matched || 1);
  const baseline = rows.length / mask.length;
  return { terms, matched, precision, recall: hits / rows.length, baseline };
}

/**
 * Add terms while they pay, and then drop any that later ones have made needless.
 * @param {Column[]} columns
 * @param {Sample} sample
 */
function learnTerms(columns, sample) {
  const sortings = new Map(columns.map((column) => [column, sorted(column, sample)]));
  // In a small selection, a term must gain more than one row could.
  const leastGain = Math.max(LEAST_GAIN, 1.2 / sample.total);

  /** @param {Term[]} terms */
  function score(terms) {
    const { hits, matched } = tally(sample, covered(sample, terms));
    return fScore(sample, hits, matched, 1);
  }

  /**
   * The best term to add to some that are fixed.
   * @param {Term[]} fixedTerms
   * @param {number} beta
   */
  function bestTerm(fixedTerms, beta = 1) {
    const kept = covered(sample, fixedTerms);
    const candidates = columns.flatMap((column) => {
      const sorting = sortings.get(column);
      const bestByValue = column.levels && !column.ordered ? bestLevels : bestBound;
      return [
        bestByValue(column, sorting, sample, kept, beta),
        bestMissing(column, sorting, sample, kept, beta),
      ];
    });
    return candidates.reduce((best, next) => (next.score > best.score ? next : best)).term;
  }

  if (!columns.length) return [];
  // The first term favours recall, which leaves the later ones something to work on.
  let terms = [bestTerm([], 2)];
  while (terms.length < MOST_TERMS) {
    let longer = [...terms, bestTerm(terms)];
    for (let index = 0; index < longer.length; index++) {
      const revised = longer.with(index, bestTerm(longer.toSpliced(index, 1)));
      if (score(revised) > score(longer)) longer = revised;
    }
    if (score(longer) < score(terms) + leastGain) break;
    terms = longer;
  }
  for (let index = terms.length - 1; index >= 0; index--) {
    const shorter = terms.toSpliced(index, 1);
    if (shorter.length && score(shorter) > score(terms) - leastGain) terms = shorter;
  }
  // A term that stands alone should not favour recall.
  if (terms.length === 1) terms = [bestTerm([])];
  return score(terms) <= score([]) ? [] : terms;
}

/** @param {Int32Array} inside @param {Int32Array} outside @returns {Sample} */
function sampled(inside, outside) {
  const insideSample = evenSample(inside, MOST_INSIDE);
  const outsideSample = evenSample(outside, MOST_OUTSIDE);
  const rows = Int32Array.from([...insideSample, ...outsideSample]);
  const firstOutside = insideSample.length;
  const gains = new Float64Array(rows.length).fill(
    inside.length / insideSample.length,
    0,
    firstOutside,
  );
  const weights = gains.slice().fill(outside.length / outsideSample.length, firstOutside);
  return { rows, gains, weights, total: inside.length };
}

/** @param {Column} column @param {Sample} sample @returns {Sorting} */
function sorted({ values, levels, ordered }, { rows }) {
  const numbers = Float64Array.from(rows, (row) => {
    if (!levels) return values[row];
    if (values[row] < 0) return Number.NaN;
    return ordered ? Number(levels[values[row]]) : values[row];
  });
  const order = [...numbers.keys()].filter((index) => !Number.isNaN(numbers[index]));
  return { numbers, order: Int32Array.from(order.sort((a, b) => numbers[a] - numbers[b])) };
}

/**
 * Return 1 for each row of the sample that passes every term.
 * @param {Sample} sample
 * @param {Term[]} terms
 */
function covered({ rows }, terms) {
  const kept = new Uint8Array(rows.length).fill(1);
  for (const passes of terms.map(rowTest)) {
    for (let index = 0; index < rows.length; index++) {
      if (kept[index] && !passes(rows[index])) kept[index] = 0;
    }
  }
  return kept;
}

/**
 * @param {Sample} sample
 * @param {Uint8Array} kept
 * @param {Int32Array} [among] Count only these positions.
 * @returns {Tally}
 */
function tally({ gains, weights }, kept, among) {
  let hits = 0;
  let matched = 0;
  for (let i = 0; i < (among ?? kept).length; i++) {
    const index = among ? among[i] : i;
    hits += kept[index] * gains[index];
    matched += kept[index] * weights[index];
  }
  return { hits, matched };
}

/**
 * @param {Sample} sample
 * @param {number} hits
 * @param {number} matched
 * @param {number} beta Above 1, recall counts for more than precision.
 */
function fScore({ total }, hits, matched, beta) {
  return ((1 + beta * beta) * hits) / (beta * beta * total + matched);
}

/**
 * Find the best term of one form, on one column, to narrow the rows that are `kept`. The score is
 * -1 if there is no such term.
 * @callback Search
 * @param {Column} column
 * @param {Sorting} sorting
 * @param {Sample} sample
 * @param {Uint8Array} kept
 * @param {number} beta
 * @returns {Candidate}
 */

/** @type {Search} */
function bestMissing(column, { order }, sample, kept, beta) {
  if (order.length === kept.length) return { score: -1, term: { column } };
  const all = tally(sample, kept);
  const known = tally(sample, kept, order);
  const present = fScore(sample, known.hits, known.matched, beta);
  const absent = fScore(sample, all.hits - known.hits, all.matched - known.matched, beta);
  return { score: Math.max(present, absent), term: { column, negated: present > absent } };
}

/** @type {Search} */
function bestBound(column, { numbers, order }, sample, kept, beta) {
  const all = tally(sample, kept, order);
  // Cut k lies between distinct[k - 1] and distinct[k]. It has a score for keeping each side.
  const distinct = new Float64Array(order.length);
  const belowScores = new Float64Array(order.length);
  const aboveScores = new Float64Array(order.length);
  let count = 0;
  let hits = 0;
  let matched = 0;
  let score = -Infinity;
  let bestCut = 0;
  let above = false;
  for (let i = 0; i < order.length; i++) {
    const index = order[i];
    if (!kept[index]) continue;
    if (!count) {
      distinct[count++] = numbers[index];
    } else if (numbers[index] > distinct[count - 1]) {
      belowScores[count] = fScore(sample, hits, matched, beta);
      aboveScores[count] = fScore(sample, all.hits - hits, all.matched - matched, beta);
      const cutScore = Math.max(belowScores[count], aboveScores[count]);
      if (cutScore > score) {
        score = cutScore;
        bestCut = count;
        above = aboveScores[count] > belowScores[count];
      }
      distinct[count++] = numbers[index];
    }
    hits += sample.gains[index];
    matched += sample.weights[index];
  }
  if (!bestCut) return { score: -1, term: { column } };

  // Any cut in the run of those that score nearly as well will do, so take the roundest.
  const scores = above ? aboveScores : belowScores;
  let firstCut = bestCut;
  let lastCut = bestCut;
  while (firstCut > 1 && scores[firstCut - 1] >= score - ROUNDING_LOSS) firstCut--;
  while (lastCut + 1 < count && scores[lastCut + 1] >= score - ROUNDING_LOSS) lastCut++;
  const middle = distinct[bestCut - 1] / 2 + distinct[bestCut] / 2;
  const isDate = column.kind === "date";
  const bound = roundest(distinct[firstCut - 1], distinct[lastCut], middle, above, isDate);
  return { score, term: { column, above, bound } };
}

/**
 * The roundest bound, close to `near`, that has `low` on one side and `high` on the other.
 * @param {number} low
 * @param {number} high
 * @param {number} near
 * @param {boolean} above
 * @param {boolean} isDate
 */
function roundest(low, high, near, above, isDate) {
  /** @param {number} bound */
  const separates = (bound) =>
    above ? low <= bound && bound < high : low < bound && bound <= high;
  const steps = isDate ? DATE_STEPS : decimalSteps(Math.max(Math.abs(low), Math.abs(high)));
  for (const step of steps) {
    for (const round of [Math.round, Math.floor, Math.ceil]) {
      const bound = Number((round(near / step) * step).toPrecision(14));
      // Adding 0 turns -0 into 0.
      if (separates(bound)) return bound + 0;
    }
  }
  return near;
}

/**
 * Steps such as 100, 50, 10, 5 and so on, from the first power of ten to reach `size`.
 * @param {number} size
 */
function decimalSteps(size) {
  const exponent = Math.ceil(Math.log10(size));
  const powers = Array.from({ length: 13 }, (_, index) => 10 ** (exponent - index));
  return powers.flatMap((power) => [power, power / 2]);
}

/**
 * With the levels sorted by precision, the best set to keep or to exclude lies at one end.
 * @type {Search}
 */
function bestLevels(column, { numbers, order }, sample, kept, beta) {
  const levelHits = new Float64Array(column.levels.length);
  const levelMatched = new Float64Array(column.levels.length);
  for (const index of order) {
    levelHits[numbers[index]] += kept[index] * sample.gains[index];
    levelMatched[numbers[index]] += kept[index] * sample.weights[index];
  }
  const codes = [...levelHits.keys()].filter((code) => levelMatched[code]);
  codes.sort((a, b) => levelHits[b] / levelMatched[b] - levelHits[a] / levelMatched[a]);
  const all = tally(sample, kept);
  /** @type {Candidate} */
  let best = { score: -1, term: { column } };
  for (const negated of [false, true]) {
    const listed = (negated ? codes.toReversed() : codes).slice(0, MOST_LEVELS);
    let hits = 0;
    let matched = 0;
    for (const [index, code] of listed.entries()) {
      hits += levelHits[code];
      matched += levelMatched[code];
      const fit = negated
        ? fScore(sample, all.hits - hits, all.matched - matched, beta)
        : fScore(sample, hits, matched, beta);
      // Each further level makes the term harder to read, and a negation slightly more so.
      const score = fit - (LEAST_GAIN / 4) * (index + 1.1 * Number(negated));
      if (score > best.score) {
        const chosen = listed.slice(0, index + 1).sort((a, b) => a - b);
        best = { score, term: { column, negated, codes: chosen } };
      }
    }
  }
  return best;
}
