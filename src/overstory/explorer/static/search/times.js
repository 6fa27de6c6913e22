/** @file Read the dates and durations that are typed in a search. */

import { DAY, offsetOf, shownValues } from "../core/clocks.js";

/**
 * @import {Column} from "../core/payload.js"
 *
 * @typedef {object} Period A year, a month, a day, a minute or a second, as it was typed.
 * @property {number} start In milliseconds, on the clocks of its zone.
 * @property {number} end The start of the next.
 * @property {"year"|"month"|"day"|"time"} unit
 * @property {string} [zone] "UTC", an offset such as "+09:00", or a name such as "Asia/Tokyo".
 */

const MINUTE = 60_000;
const DATE = /^(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?/;
const CLOCK = /^(?:T|,? +)(\d\d?):([0-5]\d)(?::([0-5]\d)(\.\d{1,9})?)?(?: ?([ap])m\b)?/i;
const OFFSET = /^(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?$/i;
const DURATION =
  /^(-)?(?:(\d+) ?days?,? ?)?(?:(\d+):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?(?: ?([ap])m)?)?$/i;
const AMOUNT = /^(-?\d*\.?\d+) ?(s|sec|second|min|minute|h|hr|hour|d|day|week)(?:(?<=\w\w)s)?$/i;
/** @type {Record<string, number>} */
const SECONDS_BY_INITIAL = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/**
 * Read a date that has its year first, or return null.
 * @param {string} text
 * @returns {Period|null}
 */
export function periodOf(text) {
  const [date, year, month, day] = DATE.exec(text) ?? [];
  if (!date) return null;
  const iso = `${year}-${(month ?? "1").padStart(2, "0")}-${(day ?? "1").padStart(2, "0")}`;
  const midnight = new Date(`${iso}T00:00Z`);
  if (!midnight.toJSON()?.startsWith(iso)) return null;

  const clock = day ? CLOCK.exec(text.slice(date.length)) : null;
  const after = text.slice(date.length + (clock?.[0].length ?? 0));
  // In 2024-03-01-05, the last part is no offset.
  const zone = after && (clock || after.startsWith(" ")) ? zoneOf(after.trim()) : undefined;
  if (after && !zone) return null;

  const start = midnight.getTime();
  if (clock) {
    const [, hours, minutes, seconds, fraction, half] = clock;
    const hour = hourOf(hours, half);
    if (!(hour < 24)) return null;
    const second = (hour * 60 + Number(minutes)) * 60 + Number(seconds ?? 0);
    const time = start + second * 1000 + Number(`${fraction ?? 0}e3`);
    const length = fraction ? 10 ** (4 - Math.min(fraction.length, 7)) : seconds ? 1000 : MINUTE;
    return { start: time, end: time + length, unit: "time", zone };
  }
  if (day) return { start, end: start + DAY, unit: "day", zone };
  const end = midnight.setUTCMonth(midnight.getUTCMonth() + (month ? 1 : 12));
  return { start, end, unit: month ? "month" : "year", zone };
}

/**
 * The hour of the day, or NaN for one such as 14 PM.
 * @param {string} hours
 * @param {string} [half] "a" or "p", on a clock of twelve hours.
 */
function hourOf(hours, half) {
  if (!half) return Number(hours);
  return Number(hours) > 12 ? Number.NaN : (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0);
}

/**
 * A zone's name, if the text is one. Short names such as IST stand for several, and are not read.
 * @param {string} text
 */
function zoneOf(text) {
  if (/^(Z|UTC|GMT)$/i.test(text)) return "UTC";
  if (OFFSET.test(text)) return text;
  try {
    return text.includes("/") && offsetFormat(text) ? text : undefined;
  } catch {
    return undefined;
  }
}

/** @param {string} timeZone */
function offsetFormat(timeZone) {
  return new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
}

/**
 * How many milliseconds a zone's clocks are ahead of UTC at an instant.
 * @param {string} zone
 * @param {number} instant
 */
function offsetAt(zone, instant) {
  const written = OFFSET.test(zone) ? zone : offsetFormat(zone).format(instant).split("GMT")[1];
  const [, sign, hours, minutes] = OFFSET.exec(written?.replace(/(?<=:\d\d):\d\d$/, "")) ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes ?? 0)) * MINUTE : 0;
}

/**
 * A period and a column's times, on one clock: that of UTC if the period has a zone, and otherwise
 * the one on which each row is shown.
 * @param {Period} period
 * @param {Column} column It has a zone, if the period has.
 */
export function onOneClock({ start, end, unit, zone }, column) {
  if (!zone) return { start, end, unit, times: shownValues(column) };
  const inUtc = (/** @type {number} */ time) => time - offsetAt(zone, time - offsetAt(zone, time));
  return { start: inUtc(start), end: inUtc(end), unit, times: instantsOf(column) };
}

/**
 * A column's times in UTC.
 * @param {Column} column
 */
export function instantsOf(column) {
  const { values, zone } = column;
  if (!zone || zone === "UTC") return values;
  return new Float64Array(values).map((time, row) => time - 1000 * offsetOf(column, row));
}

/**
 * Read a length of time or a time of day as seconds, or return NaN.
 * @param {string} text
 */
export function secondsOf(text) {
  const [, amount, unit] = AMOUNT.exec(text) ?? [];
  if (unit) return Number((Number(amount) * SECONDS_BY_INITIAL[unit[0].toLowerCase()]).toFixed(9));
  const [, minus, days, hours, minutes, seconds, fraction, half] = DURATION.exec(text) ?? [];
  if (!days && !hours) return Number.NaN;
  const inMinutes =
    (Number(days ?? 0) * 24 + hourOf(hours ?? "0", half)) * 60 + Number(minutes ?? 0);
  return Number(`${minus ?? ""}${inMinutes * 60 + Number(seconds ?? 0)}${fraction ?? ""}`);
}
