/** @file Times as their table has them: each on its own clock, with its offset from UTC. */

/** @import {Column, Numbers} from "./payload.js" */

export const DAY = 86_400_000;

/** @type {WeakMap<Column, Float64Array>} */
const shifted = new WeakMap();

/**
 * Whether a column's times were written with offsets that belong to no one zone. Its `values` are
 * then in UTC, as its rules are.
 * @param {Column} column
 */
export function hasMixedOffsets({ zone, offsets }) {
  return zone === "UTC" && offsets !== undefined;
}

/**
 * The seconds by which a row's clock is ahead of UTC, or undefined if the column has no zone.
 * @param {Column} column
 * @param {number} row
 */
export function offsetOf({ zone, offsets }, row) {
  if (offsets === undefined) return zone ? 0 : undefined;
  return typeof offsets === "number" ? offsets : offsets[row];
}

/**
 * A column's values as a row's card shows them. They differ from `values` only for mixed offsets.
 * @param {Column} column
 * @returns {Numbers}
 */
export function shownValues(column) {
  if (!hasMixedOffsets(column)) return column.values;
  if (!shifted.has(column)) {
    const times = Float64Array.from(column.values);
    for (let row = 0; row < times.length; row++) times[row] += 1000 * offsetOf(column, row);
    shifted.set(column, times);
  }
  return shifted.get(column);
}

/**
 * An offset from UTC, such as +09:00.
 * @param {number} seconds
 */
export function offsetText(seconds) {
  const clock = new Date(1000 * Math.abs(seconds)).toISOString().slice(11, 19);
  return (seconds < 0 ? "-" : "+") + clock.replace(/:00$/, "");
}

/**
 * A time in full, such as 2024-03-01 00:30:00.000000.
 * @param {number} milliseconds
 */
export function fullTime(milliseconds) {
  const floor = Math.floor(milliseconds);
  const microseconds = Math.min(Math.round(1000 * (milliseconds - floor)), 999);
  const text = new Date(floor).toISOString().replace("T", " ").slice(0, -1);
  return text + String(microseconds).padStart(3, "0");
}

/**
 * Say on which clock a column's times are, or nothing if it has no zone.
 * @param {Column} column
 */
export function clockInWords(column) {
  if (!column.zone) return "";
  if (hasMixedOffsets(column)) return "each row's local time";
  return /^[+-]/.test(column.zone) ? `UTC${column.zone}` : column.zone;
}
