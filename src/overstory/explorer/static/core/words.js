/** @file Numbers, dates and values as people read them. */

import { DAY, fullTime, offsetOf, offsetText, shownValues } from "./clocks.js";
import { abridged, namesRegions } from "./names.js";

/** @import {Column} from "./payload.js" */

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** @param {number} value */
export function whole(value) {
  return WHOLE.format(value);
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * A percentage that never rounds to none or all unless it is so.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < 0.0005) return "<0.1%";
  const needsDecimal = (share > 0 && share < 0.0995) || (share > 0.99 && share < 1);
  const capped = Math.min(share, share < 1 ? 0.999 : 1);
  return `${(100 * capped).toFixed(needsDecimal ? 1 : 0)}%`;
}

/**
 * A rounded value, for an axis or a summary.
 * @param {number} value
 * @param {string} [kind]
 */
export function rounded(value, kind) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "missing" : String(value);
  if (kind === "date") return date(Math.round(value / 60_000) * 60_000);
  const size = Math.abs(value);
  if (kind === "duration") {
    return duration(size >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
  }
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  if (size >= 1000) return size < 10_000 ? value.toFixed(0) : whole(value);
  return String(Number(value.toPrecision(3)));
}

/**
 * Round values that are to be compared, keeping enough digits to show how they differ.
 * @param {number[]} values
 * @param {string} [kind]
 */
export function roundedApart(values, kind) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const gap = most - least;
  if (kind === "date" && Number.isFinite(gap)) {
    const unit = [DAY, 60_000, 1000].find((length) => gap >= 5 * length) ?? (gap ? 1 : 1000);
    // A time late in a day still belongs to that day.
    return values.map((value) => date(unit * Math.floor(value / unit)));
  }
  const size = Math.max(Math.abs(least), Math.abs(most));
  // The power of ten of the last digit needed to give the gap to within about a third.
  const place = Math.floor(Math.log10(gap / 3));
  const digits = Math.min(Math.floor(Math.log10(size)) - place + 1, 16);
  const showsUnits = size >= 1000 && size < 1e12;
  if (!Number.isFinite(digits) || digits <= 3 || (showsUnits && place >= 0)) {
    return values.map((value) => rounded(value, kind));
  }
  return values.map((value) => {
    const short = Number(value.toPrecision(digits));
    return kind === "duration" ? duration(short) : grouped(String(short));
  });
}

/**
 * A time to an event, as the summary writes it.
 * @param {number} time
 */
export function timeText(time) {
  return time >= 1000 && time < 1e12 ? whole(time) : rounded(time);
}

/**
 * A date, with only as much of its time as is not zero.
 * @param {number} milliseconds
 */
export function date(milliseconds) {
  return dateAndTime(milliseconds).replace(/ 00:00$/, "");
}

/**
 * A date and its time, to the minute or as much finer as it needs.
 * @param {number} milliseconds
 */
export function dateAndTime(milliseconds) {
  return fullTime(milliseconds).replace(/((:00)?\.000)?000$/, "");
}

/**
 * A row's date as its table has it, with its offset from UTC if it has one.
 * @param {Column} column
 * @param {number} row
 */
function dateWithZone(column, row) {
  const time = shownValues(column)[row];
  const offset = offsetOf(column, row);
  if (offset === undefined) return date(time);
  return `${dateAndTime(time)} ${column.offsets === undefined ? "UTC" : offsetText(offset)}`;
}

/**
 * A length of time or a time of day, such as 3:34:00 or 2 days 0:00:01.5.
 * @param {number} seconds
 */
export function duration(seconds) {
  const size = Math.abs(seconds);
  const digits = size < 1e-6 ? size.toFixed(15).replace(/0+$/, "") : String(size);
  const fraction = digits.split(".")[1] ?? "";
  const days = Math.floor(size / 86_400);
  const rest = Math.floor(size) % 86_400;
  const pairs = [Math.floor(rest / 60) % 60, rest % 60].map((part) => `${part}`.padStart(2, "0"));
  const clock = [Math.floor(rest / 3600), ...pairs].join(":") + (fraction && `.${fraction}`);
  const parts = [days && `${days} day${days > 1 ? "s" : ""}`, (rest || fraction || !days) && clock];
  return (seconds < 0 ? "-" : "") + parts.filter(Boolean).join(" ");
}

/**
 * The shortest text that reads back as the same number.
 * @param {number} value
 * @param {boolean} isSingle Whether it is a float32.
 */
export function exact(value, isSingle) {
  if (!isSingle || Number.isInteger(value)) return String(value);
  for (let digits = 6; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(value);
}

/**
 * Whether a column came as float32, whose numbers stand for the short decimals nearest to them.
 * @param {Column} column
 */
export function isFloat32({ kind, values, isWidened }) {
  return kind === "number" && values instanceof Float32Array && !isWidened;
}

/**
 * Put commas in a number of five or more digits. Shorter ones may be years.
 * @param {string} digits
 */
export function grouped(digits) {
  return digits.replace(/(?<=^-?)\d{5,}/, (integer) => integer.replace(/\B(?=(\d{3})+$)/g, ","));
}

/**
 * A value in full; a missing value is empty.
 * @param {Column} column
 * @param {number} row
 */
export function valueText(column, row) {
  const value = column.values[row];
  if (column.levels) return column.levels[value] ?? "";
  if (Number.isNaN(value)) return "";
  if (column.kind === "date") return dateWithZone(column, row);
  if (column.kind === "duration") return duration(value);
  return exact(value, isFloat32(column));
}

/**
 * A value short enough for a table.
 * @param {Column} column
 * @param {number} row
 */
export function briefValue(column, row) {
  const text = valueText(column, row);
  if (namesRegions(column)) return abridged(text, 48);
  if (column.kind !== "number" || Number.isInteger(column.values[row])) return clipped(text, 48);
  return text.length > 10 ? String(Number(column.values[row].toPrecision(7))) : text;
}

/**
 * Cut text to `most` characters, without splitting a surrogate pair.
 * @param {string} text
 * @param {number} most
 */
export function clipped(text, most) {
  const letters = [...text.slice(0, 2 * most + 2)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** @param {string} text */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {number} rank Counted from 0. */
export function rankName(rank) {
  return rank ? `rank ${rank + 1}` : "root";
}
