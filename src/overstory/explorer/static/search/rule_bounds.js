/** @file Place a term's bound and round it, as in `explanation/rules/bounds.py`. */

import { DAY } from "../core/clocks.js";
import { distinctOf } from "./rule_candidates.js";
import { score } from "./rule_sample.js";

/**
 * @import {Condition} from "./rule_best_term.js"
 * @import {Part} from "./rule_sample.js"
 */

/** What rounding a bound may take from the score. */
const ROUNDING_LOSS = 0.003;
const SECONDS_A_DAY = DAY / 1000;

/**
 * Return a condition with the bound that best narrows the rows that are `kept`.
 * @param {Condition} condition
 * @param {Uint8Array} kept
 * @param {Part} learning
 * @param {number} recallWeight
 * @returns {Condition}
 */
export function withBestBound(condition, kept, learning, recallWeight) {
  const { candidate, sign, orMissing } = condition;
  if (sign !== "<" && sign !== ">") return condition;
  const { values } = candidate;
  const distinct = distinctOf(values.filter((_, at) => kept[at]));
  if (distinct.length < 2) return condition;

  const [inside, outside] = [true, false].map((isInside) => {
    const side = values.filter((_, at) => kept[at] && at < learning.inside === isInside);
    const ordered = side.filter((value) => !Number.isNaN(value)).sort();
    const missing = orMissing ? side.length - ordered.length : 0;
    let below = 0;
    // The rows of this side that pass a bound in each gap between distinct values.
    return distinct.slice(0, -1).map((value) => {
      while (ordered[below] <= value) below++;
      return (sign === "<" ? below : ordered.length - below) + missing;
    });
  });
  const scores = inside.map((count, gap) => score(learning, count, outside[gap], recallWeight));
  const best = scores.indexOf(scores.reduce((a, b) => Math.max(a, b)));
  let [first, last] = [best, best];
  while (scores[first - 1] >= scores[best] - ROUNDING_LOSS) first--;
  while (scores[last + 1] >= scores[best] - ROUNDING_LOSS) last++;
  const near = (distinct[best] + distinct[best + 1]) / 2;
  const isWhole = distinct.every(Number.isInteger);
  const bound = roundest(condition, distinct[first], distinct[last + 1], near, isWhole);
  return { ...condition, bound };
}

/**
 * The bound that a person would write, close to `near`, between `low` and `high`.
 * @param {Condition} condition
 * @param {number} low
 * @param {number} high
 * @param {number} near
 * @param {boolean} isWhole
 */
function roundest({ candidate, sign }, low, high, near, isWhole) {
  const isDate = candidate.column.kind === "date";
  /** @param {number} bound */
  function separates(bound) {
    if (isWhole) return sign === "<" ? low < bound && bound <= high : low <= bound && bound < high;
    // At a measured value itself, rows that were not seen might fall on either side.
    const isAtAnEnd = !isDate && [low, high].includes(Math.fround(bound));
    return low < bound && bound < high && !isAtAnEnd;
  }
  if (candidate.column.ranked) return [0, 1].map((step) => Math.floor(near) + step).find(separates);
  if (!isDate) {
    const round = candidate.column.kind === "duration" ? roundSeconds : roundNumbers;
    return round(low, high, near).find(separates) ?? twelveDigits(near);
  }
  const second = Math.floor(near * SECONDS_A_DAY + 0.001);
  return roundDays(second).find(separates) ?? second / SECONDS_A_DAY;
}

/**
 * Adding 0 turns -0 into 0.
 * @param {number} value
 */
const twelveDigits = (value) => Number(value.toPrecision(12)) + 0;

/**
 * The multiples of 100, 50, 10, 5 and so on that lie next to `near`, from the roundest on.
 * @param {number} low
 * @param {number} high
 * @param {number} near
 */
function roundNumbers(low, high, near) {
  const magnitude = Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high))));
  const powers = Array.from({ length: 13 }, (_, index) => Number(`1e${magnitude - index}`));
  return powers
    .flatMap((power) => [power, power / 2])
    .flatMap((step) => {
      const below = Math.floor(near / step);
      const around = [below, below + 1].map((count) => twelveDigits(count * step));
      return around.sort((a, b) => Math.abs(a - near) - Math.abs(b - near));
    });
}

/**
 * Round numbers of days next to `near`, then its hours, minutes and seconds, and then fractions.
 * @param {number} low
 * @param {number} high
 * @param {number} near
 */
function roundSeconds(low, high, near) {
  const days = roundNumbers(low / SECONDS_A_DAY, high / SECONDS_A_DAY, near / SECONDS_A_DAY);
  return [
    ...days.filter(Number.isInteger).map((count) => count * SECONDS_A_DAY),
    ...[3600, 60, 1].flatMap((unit) =>
      [0, 1]
        .map((step) => (Math.floor(near / unit) + step) * unit)
        .sort((a, b) => Math.abs(a - near) - Math.abs(b - near)),
    ),
    ...roundNumbers(low, high, near),
  ];
}

/**
 * The start and the end of a second's year, month, day, hour, minute and second, as days.
 * @param {number} second
 */
function roundDays(second) {
  const time = new Date(second * 1000);
  const [year, month] = [time.getUTCFullYear(), time.getUTCMonth()];
  // `Date.UTC` would take the year 50 for 1950.
  const firstOf = (/** @type {number} */ months) => new Date(0).setUTCFullYear(year, months) / DAY;
  const ofTheClock = [SECONDS_A_DAY, 3600, 60, 1].flatMap((unit) =>
    [0, 1].map((step) => ((Math.floor(second / unit) + step) * unit) / SECONDS_A_DAY),
  );
  return [...[0, 12, month, month + 1].map(firstOf), ...ofTheClock];
}
