/** @file Write rows as CSV. */

import { DAY, fullTime, offsetOf, offsetText, shownValues } from "../core/clocks.js";
import { duration, exact, valueText, whole } from "../core/words.js";

/**
 * @import {Column, Data, Numbers} from "../core/payload.js"
 * @typedef {(row: number) => string} Writer A row's value, or nothing if it is missing.
 * @typedef {{name: string, text: Writer}} FurtherColumn
 */

/** A sign at the start is run only if something other than signs follows it. */
const FORMULA = /^[\t\r\n]*[=+\-@].*[^=+\-@/\s]/s;
const AMOUNT = /^[+-][$€£]?(\d[\d,]*\.?\d*|\.\d+)(e[+-]?\d+)?%?$/i;
/** The units of time, in milliseconds, and how many letters of a full time each leaves unused. */
const TIME_UNITS = [
  [DAY, 16],
  [1000, 7],
  [1, 3],
];

/**
 * Quote text where CSV needs it, and put `'` before any that a spreadsheet would run as a formula.
 * @param {string} text
 */
function field(text) {
  const safe = FORMULA.test(text) && !AMOUNT.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/**
 * @param {Data} data
 * @param {Int32Array} rows
 * @param {FurtherColumn[]} [further] They come last. One whose name is taken gets a number.
 */
export function asCsv(data, rows, further = []) {
  const axes = data.maps.flatMap((map) => map.axes);
  /** @type {Writer[]} */
  const writers = [
    (row) => String(data.rowNumbers[row]),
    ...data.columns.filter((column) => !column.derived).map(writerOf),
    ...axes.map(
      (axis) => (/** @type {number} */ row) => exact(axis[row], axis instanceof Float32Array),
    ),
    ...data.columns.filter((column) => column.derived).map(writerOf),
    ...further.map(
      ({ text }) =>
        (/** @type {number} */ row) =>
          field(text(row)),
    ),
  ];
  const names = [...data.header];
  for (const { name } of further) {
    let distinct = name;
    for (let copy = 2; names.includes(distinct); copy++) distinct = `${name} (${copy})`;
    names.push(distinct);
  }
  const lines = Array.from(rows, (row) => `${writers.map((write) => write(row)).join(",")}\r\n`);
  // The byte order mark tells a spreadsheet that the file is UTF-8.
  const header = `\ufeff${names.map(field).join(",")}\r\n`;
  return new Blob([header, lines.join("")], { type: "text/csv" });
}

/**
 * Say what a saved file lacks of the table, or nothing if it lacks nothing.
 * @param {Data} data
 */
export function csvCaution({ isSample, size, columns, columnsCut }) {
  const limits = [
    isSample && `rows from the page's sample of ${whole(size)}`,
    columnsCut && `the page's ${whole(columns.filter(({ derived }) => !derived).length)} columns`,
    ...columns.map(({ name, cutAt }) => cutAt && `the first ${whole(cutAt)} letters of ${name}`),
  ].filter(Boolean);
  return limits.length ? `Save CSV writes only ${limits.join(", and only ")}.` : "";
}

/**
 * The whole column decides its format, so that all the files saved from a page agree.
 * @param {Column} column
 * @returns {Writer}
 */
function writerOf(column) {
  const { kind, values, levels, literal } = column;
  if (levels && !literal) return (row) => field(valueText(column, row));
  if (kind !== "date" && kind !== "duration") return (row) => valueText(column, row);
  const write = kind === "date" ? dateWriter(column) : durationWriter(values);
  return (row) => (Number.isNaN(values[row]) ? "" : write(row));
}

/** @param {Column} column @returns {Writer} */
function dateWriter(column) {
  const times = shownValues(column);
  // An offset from UTC can only follow a time.
  const units = TIME_UNITS.slice(column.zone ? 1 : 0);
  const [, unused] = units.find(([unit]) => !times.some((time) => time % unit)) ?? [];
  return (row) => {
    const text = fullTime(times[row]).slice(0, unused && -unused);
    return column.zone ? text + offsetText(offsetOf(column, row)) : text;
  };
}

/**
 * Days are written as hours, as in 51:00:00, which both pandas and spreadsheets read.
 * @param {Numbers} values In seconds.
 * @returns {Writer}
 */
function durationWriter(values) {
  /** @param {number} digits */
  const suffices = (digits) =>
    !values.some((value) => value % 1 && Number(value.toFixed(digits)) !== value);
  const decimals = [0, 3, 6].find(suffices) ?? 9;
  return (row) => {
    const [seconds, fraction] = Math.abs(values[row]).toFixed(decimals).split(".");
    const hours = Math.floor(Number(seconds) / 3600);
    const clock = hours + duration(Number(seconds) % 3600).slice(1);
    return (values[row] < 0 ? "-" : "") + clock + (fraction ? `.${fraction}` : "");
  };
}
