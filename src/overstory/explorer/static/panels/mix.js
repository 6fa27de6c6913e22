/** @file A target among some rows, beside the same figure for all the rows. */

import { rowsUpTo } from "../core/columns.js";
import { estimateAt, medianOf } from "../core/survival.js";
import { percent, rounded, timeText } from "../core/words.js";

/**
 * @import {Column, Numbers, Survival, Target} from "../core/payload.js"
 * @import {Curve} from "../core/survival.js"
 */

const DAY = 86_400_000;

/**
 * The commonest class of some rows, or their mean. It is empty if none of them has a label.
 * @param {Column} column
 * @param {Int32Array} rows
 * @param {Pick<Target, "weights"|"bounds">} [target] Only a numeric one has bounds.
 */
export function mixBesideAll(column, rows, { weights, bounds } = {}) {
  const everyRow = rowsUpTo(column.values.length);
  const numbers = column.levels && bounds ? column.levels.map(Number) : null;
  if (!column.levels || numbers?.every(Number.isFinite)) {
    /** @param {number} row */
    const valueAt = (row) => (numbers ? numbers[column.values[row]] : column.values[row]);
    // The page holds dates in milliseconds, and their target's bounds are in days.
    const unit = column.kind === "date" ? DAY : 1;
    const ends = bounds?.map((bound) => (bound === null ? null : bound * unit));
    const means = [rows, everyRow].map((among) => weightedMean(valueAt, among, weights, ends));
    if (Number.isNaN(means[0])) return "";
    const [selected, overall] = means.map((value) => rounded(value, column.kind));
    return `mean ${column.name} ${selected} (all rows: ${overall})`;
  }
  const selected = labelledShares(column, rows, weights);
  const lead = selected.reduce((best, share, code) => (share > selected[best] ? code : best), 0);
  if (!(selected[lead] > 0)) return "";
  const overall = percent(labelledShares(column, everyRow, weights)[lead]);
  return `${percent(selected[lead])} ${column.name} = ${column.levels[lead]} (all rows: ${overall})`;
}

/**
 * A line for the share that is free of the event at the horizon, and one for the median.
 * @param {Pick<Survival, "time"|"event"|"horizon">} survival
 * @param {Curve} curve
 * @param {Curve} overall
 */
export function survivalBesideAll({ time, event, horizon }, curve, overall) {
  const when = `${time} ${timeText(horizon)}`;
  const [estimate, ofAll] = [curve, overall].map((each) => estimateAt(each, horizon));
  const [median, overallMedian] = [curve, overall]
    .map(medianOf)
    .map((value) => (value === null ? "not reached" : timeText(value)));
  const medians = `median ${time} ${median} (all rows: ${overallMedian})`;
  if (!estimate) return [`no row followed to ${when}`, medians];
  const { share, low, high } = estimate;
  const asides = [
    share > 0 && share < 1 && `95% band ${percent(low)} to ${percent(high)}`,
    ofAll && `all rows: ${percent(ofAll.share)}`,
  ].filter(Boolean);
  const beside = asides.length ? ` (${asides.join("; ")})` : "";
  return [`${percent(share)} free of ${event} at ${when}${beside}`, medians];
}

/**
 * @param {(row: number) => number} valueAt
 * @param {Int32Array} rows
 * @param {Numbers|null} [weights]
 * @param {(number|null)[]} [bounds]
 */
function weightedMean(valueAt, rows, weights, bounds = []) {
  const [low, high] = [bounds[0] ?? -Infinity, bounds[1] ?? Infinity];
  let [sum, total] = [0, 0];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const value = valueAt(row);
    if (!Number.isFinite(value)) continue;
    const weight = weights ? weights[row] : 1;
    sum += weight * Math.min(Math.max(value, low), high);
    total += weight;
  }
  return sum / total;
}

/**
 * Each class's share of those rows that have a label.
 * @param {Column} column
 * @param {Int32Array} rows
 * @param {Numbers|null} [weights]
 */
function labelledShares({ values, levels }, rows, weights) {
  const counts = new Float64Array(levels.length);
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    if (values[row] >= 0) counts[values[row]] += weights ? weights[row] : 1;
  }
  const total = counts.reduce((sum, count) => sum + count, 0);
  return counts.map((count) => count / total);
}
