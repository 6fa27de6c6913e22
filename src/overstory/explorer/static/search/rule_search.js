/**
 * @file Find a short rule for a selection: a few terms, joined by "and". `docs/rules.md` specifies
 * the search, and `explanation/rules/search.py` is the same one.
 */

import { DAY } from "../core/clocks.js";
import { bestCondition, passes, wordingCost } from "./rule_best_term.js";
import { withBestBound } from "./rule_bounds.js";
import { candidatesFor, distinctOf, levelNumbers, numbersOf, valuesOf } from "./rule_candidates.js";
import { counts, isSampled, precisionAndRecall, sampleFor, score } from "./rule_sample.js";
import { rowTest } from "./terms.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 * @import {Condition} from "./rule_best_term.js"
 * @import {Candidate} from "./rule_candidates.js"
 * @import {Part, Sample} from "./rule_sample.js"
 * @import {Term} from "./terms.js"
 */

const MOST_TERMS = 4;
/** A term must make up this share of what the rule without it lacks of a perfect score. */
const LEAST_SHARE = 0.1;
/** The best of many cuts through noise seldom has a chi-squared statistic above this. */
const LEAST_CHI_SQUARED = 15;
/** The first term favours recall by this much, which leaves the later ones something to work on. */
const FIRST_RECALL_WEIGHT = 4;
const LEAST_F1 = 0.75;

/**
 * `matched`, `precision` and `recall` are counted on the selection and all of `rest`.
 * `heldOut` has the figures that
 * Python gives, from rows that the rule did not learn from, and `fits` is judged by those.
 * @param {Column[]} columns In the table's order, which settles ties.
 * @param {Selection} selection
 * @param {Int32Array} rest
 */
export function findRule(columns, { rows }, rest) {
  const sample = sampleFor(rows, rest);
  const { learning, measuring } = sample;
  const { baseline } = learning;
  const canLearn = learning.inside && learning.outside;
  const candidates = canLearn ? candidatesFor(columns, sample) : [];
  const conditions = candidates.length ? new Search(candidates, learning).run() : [];
  const valuesHeldOut = (/** @type {Candidate} */ candidate) => valuesOf(candidate, measuring.rows);
  const heldOut = precisionAndRecall(measuring, passing(conditions, measuring, valuesHeldOut));
  const terms = byColumn(conditions).map((condition) => decoded(condition, sample));

  const tests = terms.map(rowTest);
  const hits = countPassing(tests, rows);
  const matched = hits + countPassing(tests, rest);
  return {
    terms,
    matched,
    learntFrom: learning.rows.length,
    isFromSample: isSampled(rows, rest),
    precision: hits / (matched || 1),
    recall: hits / rows.length,
    baseline,
    heldOut,
    fits: terms.length > 0 && fits({ ...heldOut, baseline }),
  };
}

/** @param {((row: number) => boolean)[]} tests @param {Int32Array} rows */
function countPassing(tests, rows) {
  let count = 0;
  for (let at = 0; at < rows.length; at++) {
    let passed = 0;
    while (passed < tests.length && tests[passed](rows[at])) passed++;
    if (passed === tests.length) count++;
  }
  return count;
}

/**
 * Whether a rule describes its rows well, and clearly better than matching every row.
 * @param {{precision: number, recall: number, baseline: number}} figures
 */
export function fits({ precision, recall, baseline }) {
  const f1 = (2 * precision * recall) / (precision + recall || 1);
  return f1 >= LEAST_F1 && precision >= (1 + baseline) / 2;
}

/**
 * Put the two ends of a band side by side, the lower first.
 * @param {Condition[]} conditions
 */
function byColumn(conditions) {
  const candidates = conditions.map(({ candidate }) => candidate);
  /** @param {Condition} condition */
  const rank = ({ candidate, sign }) => 2 * candidates.indexOf(candidate) + Number(sign !== ">");
  return conditions.toSorted((a, b) => rank(a) - rank(b));
}

/**
 * Return 1 for each row of a part that meets every condition.
 * @param {Condition[]} conditions
 * @param {Part} part
 * @param {(candidate: Candidate) => Float64Array} read
 */
function passing(conditions, part, read = (candidate) => candidate.values) {
  const kept = new Uint8Array(part.rows.length).fill(1);
  for (const condition of conditions) {
    const values = read(condition.candidate);
    for (let at = 0; at < kept.length; at++) {
      if (kept[at] && !passes(condition, values[at])) kept[at] = 0;
    }
  }
  return kept;
}

/**
 * Return a condition in the page's own values, with "=" for a column of two whole numbers.
 * @param {Condition} condition
 * @param {Sample} sample
 * @returns {Term}
 */
function decoded({ candidate, sign, orMissing, bound, codes, listed }, sample) {
  const { column, words } = candidate;
  if (listed) return { column, words: listed.map((at) => words[at]), negated: sign !== "contains" };
  if (sign === "is") return { column, negated: !orMissing };
  if (codes) return { column, codes, negated: sign === "not in", orMissing };
  const above = sign === ">";
  if (column.kind === "date") return { column, above, bound: Math.round(bound * DAY), orMissing };
  if (column.ranked) return { column, above, bound, orMissing };
  const distinct = column.levels ? distinctOf(numbersOf(column, sample.rows)) : new Float64Array();
  if (distinct.length === 2 && distinct.every(Number.isInteger)) {
    return { column, codes: [levelNumbers(column).indexOf(distinct[Number(above)])], orMissing };
  }
  return { column, above, bound, orMissing };
}

/** The greedy search for one selection's rule, on the learning rows. */
class Search {
  /** @param {Candidate[]} candidates @param {Part} learning */
  constructor(candidates, learning) {
    this.candidates = candidates;
    this.learning = learning;
  }

  /** The rule's conditions, or none if no term is clearly better than no term. */
  run() {
    let conditions = this.grow();
    for (;;) {
      for (const [index, condition] of conditions.entries()) {
        const kept = passing(conditions.toSpliced(index, 1), this.learning);
        conditions[index] = withBestBound(condition, kept, this.learning, 1);
      }
      const shorter = conditions.map((_, index) => conditions.toSpliced(index, 1)).reverse();
      const asGood = shorter.filter((rule) => this.canReplace(rule, conditions));
      if (!asGood.length) return conditions;
      conditions = asGood.reduce((best, next) => this.better(best, next));
    }
  }

  /** Add the best condition and choose the earlier ones again, for as long as that pays. */
  grow() {
    let best = [this.next([])];
    let stem = [this.next([], FIRST_RECALL_WEIGHT)];
    while (stem.length < MOST_TERMS && this.score(best) + this.learning.leastGain <= 1) {
      let longer = [...stem, this.next(stem)];
      for (const index of stem.keys()) {
        longer = this.better(longer, longer.with(index, this.next(longer.toSpliced(index, 1))));
      }
      if (!this.isClearlyBetter(longer, best)) break;
      best = longer;
      stem = longer;
    }
    return best;
  }

  /** @param {Condition[]} given */
  next(given, recallWeight = 1) {
    const kept = passing(given, this.learning);
    return bestCondition(this.candidates, given, kept, this.learning, recallWeight);
  }

  /** @param {Condition[]} conditions */
  score(conditions) {
    const [inside, outside] = counts(this.learning, passing(conditions, this.learning));
    return score(this.learning, inside, outside, 1);
  }

  /**
   * The rule whose score is higher, less the cost of long wording. Of equals, it is the first.
   * @param {Condition[]} first
   * @param {Condition[]} second
   */
  better(first, second) {
    const [firstScore, secondScore] = [first, second].map((rule) =>
      rule.reduce(
        (net, term) => net - this.learning.leastGain * wordingCost(term),
        this.score(rule),
      ),
    );
    return secondScore > firstScore ? second : first;
  }

  /**
   * Whether the one condition that `shorter` lacks adds little, or might do so by chance.
   * @param {Condition[]} shorter
   * @param {Condition[]} longer
   */
  canReplace(shorter, longer) {
    if (!this.isClearlyBetter(longer, shorter)) return true;
    const [inside, outside] = counts(this.learning, passing(shorter, this.learning));
    const [hits, leaks] = counts(this.learning, passing(longer, this.learning));
    const [size, passed] = [inside + outside, hits + leaks];
    const excess = hits * outside - leaks * inside;
    const margins = inside * outside * (passed * (size - passed));
    // The statistic cannot pass the number of rows, so a few need only be parted well.
    return size * excess * excess <= Math.min(LEAST_CHI_SQUARED, size / 2) * margins;
  }

  /** @param {Condition[]} longer @param {Condition[]} shorter */
  isClearlyBetter(longer, shorter) {
    const before = this.score(shorter);
    const needed = Math.max(this.learning.leastGain, LEAST_SHARE * (1 - before));
    return this.score(longer) >= before + needed;
  }
}
