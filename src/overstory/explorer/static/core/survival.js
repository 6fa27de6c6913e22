/** @file The Kaplan-Meier curve of some rows, as `tables/targets/curves.py` gives it. */

/**
 * @import {Numbers, Survival} from "./payload.js"
 * @typedef {{share: number, low: number, high: number}} Estimate With its 95% band.
 * @typedef {Estimate & {time: number}} Step The share with no event yet, just after a time.
 * @typedef {{steps: Step[], end: number}} Curve `end` is the last time that any row was followed.
 */

const Z_95 = 1.959964;
const START = { share: 1, low: 1, high: 1 };

/**
 * The rows that have a label and a weight, earliest first.
 * @param {Pick<Survival, "times">} survival
 * @param {Numbers|null} [weights]
 */
export function inOrderOfTime({ times }, weights) {
  return new Int32Array(times.length)
    .map((_, row) => row)
    .filter((row) => !Number.isNaN(times[row]) && (!weights || weights[row] > 0))
    .sort((a, b) => times[a] - times[b]);
}

/**
 * The band is Greenwood's, on the scale of log(-log). Uneven weights widen it.
 * @param {Pick<Survival, "times"|"events">} survival
 * @param {ArrayLike<number>} rows Some of those from `inOrderOfTime`, in that order.
 * @param {Numbers|null} [weights]
 * @returns {Curve|null}
 */
export function kaplanMeier({ times, events }, rows, weights) {
  if (!rows.length) return null;
  const risks = [];
  let [total, squares, happened, later] = [0, 0, 0, 0];
  // From the latest row back, so that the weight still at risk is a sum, which cannot round to 0.
  for (let index = rows.length - 1; index >= 0; index--) {
    const row = rows[index];
    const weight = weights ? weights[row] : 1;
    total += weight;
    squares += weight * weight;
    if (events[row]) happened += weight;
    else later += weight;
    if (index > 0 && times[rows[index - 1]] === times[row]) continue;
    if (happened > 0) risks.push({ time: times[row], happened, left: later });
    later += happened;
    happened = 0;
  }
  let [share, variance] = [1, 0];
  const steps = risks.reverse().map(({ time, happened, left }) => {
    share *= left / (left + happened);
    if (!share) return { time, share, low: 0, high: 0 };
    variance += ((happened / ((left + happened) * left)) * squares) / total;
    const spread = Math.exp((Z_95 * Math.sqrt(variance)) / -Math.log(share));
    return { time, share, low: share ** spread, high: share ** (1 / spread) };
  });
  return { steps, end: times[rows[rows.length - 1]] };
}

/**
 * The estimate at a time, or null if no row was followed so long.
 * @param {Curve} curve
 * @param {number} time
 * @returns {Estimate|null}
 */
export function estimateAt({ steps, end }, time) {
  const estimate = steps.findLast((step) => step.time <= time) ?? START;
  return time > end && estimate.share > 0 ? null : estimate;
}

/**
 * The time by which half have had the event, if that many have.
 * @param {Curve} curve
 */
export function medianOf({ steps }) {
  return steps.find(({ share }) => share <= 0.5 + 1e-12)?.time ?? null;
}
