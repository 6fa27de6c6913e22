/** @file Which rows pass one test of a search. As in pandas, a missing value passes only `!=`. */

/**
 * @import {Column, Data} from "../core/payload.js"
 * @typedef {{text: string, quoted?: boolean, column?: Column}} Value
 */

export class QueryError extends Error {}

/** @type {Record<string, (a: number|string, b: number|string) => boolean>} */
const SIGNS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};
/** @type {Record<string, string>} */
const SPELLINGS = { "==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=" };
export const DAY = 86_400_000;
const NUMBER = /^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const DATE = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?)?)?)?$/i;
const DURATION =
  /^(-)?(?:(\d+) ?days?,? ?)?(?:(\d+):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?(?: ?([ap])m)?)?$/i;

/**
 * The sign that says the same with its sides swapped.
 * @param {string} sign
 */
export function mirrored(sign) {
  return (SPELLINGS[sign] ?? sign).replace(/[<>]/, (angle) => (angle === "<" ? ">" : "<"));
}

/**
 * NaN unless it is plainly a number.
 * @param {string} text
 */
function numberOf(text) {
  return NUMBER.test(text) ? Number(text.replaceAll(",", "")) : Number.NaN;
}

/**
 * Whether a column holds numbers, or has levels that are all numbers.
 * @param {Column} column
 */
export function isNumeric({ kind, levels }) {
  return levels ? levels.every((level) => NUMBER.test(level)) : kind === "number";
}

/** @type {WeakMap<string[], string[]>} */
const lowered = new WeakMap();

/**
 * A column's levels in lower case. They are kept, since whole texts are slow to convert.
 * @param {Column} column
 */
export function lowerLevels({ levels }) {
  if (!lowered.has(levels))
    lowered.set(
      levels,
      levels.map((level) => level.toLowerCase()),
    );
  return lowered.get(levels);
}

/** @param {number} size @param {(row: number) => unknown} passes */
function maskOf(size, passes) {
  const mask = new Uint8Array(size);
  for (let row = 0; row < size; row++) if (passes(row)) mask[row] = 1;
  return mask;
}

/** @param {Column} column */
export function missingRows({ levels, values }) {
  return maskOf(values.length, (row) => (levels ? values[row] < 0 : Number.isNaN(values[row])));
}

/**
 * Return 1 for each row that passes a comparison.
 * @param {Column} column
 * @param {string} written The sign, as it was typed.
 * @param {Value} value
 * @param {string[]} notes Gains any remarks for the user.
 * @returns {Uint8Array}
 */
export function compared(column, written, value, notes) {
  const sign = SPELLINGS[written] ?? written;
  if (sign === "!=") return compared(column, "=", value, notes).map((passes) => 1 - passes);
  const { levels, values } = column;
  const { text } = value;
  if (value.column && sign !== "contains") return compareColumns(column, sign, value.column);
  const isLevel = levels && lowerLevels(column).includes(text.toLowerCase());
  const meansMissing = value.quoted ? !text : /^(missing|null|nan|na|none)$/i.test(text);
  if (sign === "=" && meansMissing && !isLevel) return missingRows(column);
  if (levels) {
    const chosen = chosenLevels(column, sign, text);
    if (sign === "=" && !chosen.includes(true)) notes.push(`“${column.name}” is never “${text}”.`);
    return maskOf(values.length, (row) => chosen[values[row]]);
  }
  if (sign === "contains") throw new QueryError(`“${column.name}” does not hold text.`);
  let wanted;
  if (column.kind === "date") wanted = parseDate(column, text, sign, notes);
  else if (column.kind === "duration") wanted = parseDuration(column, text);
  else wanted = parseNumber(column, text);
  if (values instanceof Float32Array && column.kind === "number") wanted = Math.fround(wanted);
  return maskOf(values.length, (row) => SIGNS[sign](values[row], wanted));
}

/**
 * Whether each of a column's levels passes a comparison.
 * @param {Column} column
 * @param {string} sign
 * @param {string} text
 */
function chosenLevels(column, sign, text) {
  const { levels } = column;
  const lower = text.toLowerCase();
  if (sign === "contains") return lowerLevels(column).map((level) => level.includes(lower));
  if (sign === "=" && levels.includes(text)) return levels.map((level) => level === text);
  if (column.ranked && sign !== "=") {
    const rank = levels.includes(text) ? levels.indexOf(text) : lowerLevels(column).indexOf(lower);
    if (rank >= 0) return levels.map((_, code) => SIGNS[sign](code, rank));
    if (!isNumeric(column)) {
      throw new QueryError(
        `“${column.name}” holds ordered levels, and “${text}” is not one, such as “${levels[0]}”.`,
      );
    }
  }
  if (isNumeric(column) && (column.literal || sign !== "=")) {
    const wanted = parseNumber(column, text);
    return levels.map((level) => SIGNS[sign](numberOf(level), wanted));
  }
  if (sign === "=") {
    let meant = lower;
    if (column.literal && text === "1") meant = "true";
    if (column.literal && text === "0") meant = "false";
    return levels.map((level) => level.toLowerCase() === meant);
  }
  if (NUMBER.test(text)) {
    throw new QueryError(`“${column.name}” holds text, so it is not above or below a number.`);
  }
  return levels.map((level) => SIGNS[sign](level, text));
}

/** @param {Column} column @param {string} text */
function parseNumber({ name }, text) {
  if (NUMBER.test(text)) return numberOf(text);
  throw new QueryError(`“${name}” holds numbers, and “${text}” is not one, such as 1,250.5.`);
}

/**
 * Read a length of time or a time of day as seconds. A plain number is seconds already.
 * @param {Column} column
 * @param {string} text
 */
function parseDuration({ name }, text) {
  if (NUMBER.test(text)) return numberOf(text);
  const [, minus, days, hours, minutes, seconds, fraction, half] = DURATION.exec(text) ?? [];
  if (!days && !hours) {
    throw new QueryError(`“${name}” holds times, and “${text}” is not one, such as 3:34:00.`);
  }
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours ?? 0);
  const inMinutes = (Number(days ?? 0) * 24 + hour) * 60 + Number(minutes ?? 0);
  return Number(`${minus ?? ""}${inMinutes * 60 + Number(seconds ?? 0)}${fraction ?? ""}`);
}

/**
 * Read a date as milliseconds, and note any guess at its day or time.
 * @param {Column} column
 * @param {string} text
 * @param {string} sign
 * @param {string[]} notes
 */
function parseDate({ name, values, zone }, text, sign, notes) {
  const unmarked = zone === "UTC" ? text.replace(/ UTC$/i, "") : text;
  const [, year, month, day, time, seconds] = DATE.exec(unmarked) ?? [];
  const date = `${year}-${month ?? "01"}-${day ?? "01"}`;
  const milliseconds = Date.parse(`${date}T${time ?? "00:00"}${seconds ?? ""}Z`);
  if (
    !year ||
    Number.isNaN(milliseconds) ||
    !new Date(milliseconds).toISOString().startsWith(date)
  ) {
    throw new QueryError(`“${name}” holds dates, and “${text}” is not one, such as 2024-03-31.`);
  }
  // With < and >=, midnight parts whole days just as the user expects.
  const timeMatters = sign !== "<" && sign !== ">=" && values.some((value) => value % DAY);
  if (!day || (!time && timeMatters)) notes.push(`“${text}” is read as ${date} 00:00.`);
  return milliseconds;
}

/** @param {Column} leftColumn @param {string} sign @param {Column} rightColumn */
function compareColumns(leftColumn, sign, rightColumn) {
  const left = comparable(leftColumn);
  const right = comparable(rightColumn);
  if (left.holds === "dates" && right.holds === "dates" && leftColumn.zone !== rightColumn.zone) {
    throw new QueryError(`“${leftColumn.name}” and “${rightColumn.name}” are in different zones.`);
  }
  if (left.holds !== right.holds) {
    throw new QueryError(
      `“${leftColumn.name}” holds ${left.holds}, and “${rightColumn.name}” ${right.holds}.`,
    );
  }
  return maskOf(leftColumn.values.length, (row) => SIGNS[sign](left.read(row), right.read(row)));
}

/**
 * Say what a column holds, and how to read a row's value. A missing value reads as NaN.
 * @param {Column} column
 * @returns {{holds: string, read: (row: number) => number|string}}
 */
function comparable(column) {
  const { kind, levels, values } = column;
  const numeric = isNumeric(column);
  let holds = kind === "date" ? "dates" : "text";
  if (kind === "duration") holds = "times";
  if (numeric) holds = "numbers";
  if (!levels) return { holds, read: (row) => values[row] };
  const levelValues = numeric ? levels.map(numberOf) : levels;
  return { holds, read: (row) => levelValues[values[row]] ?? Number.NaN };
}

/**
 * Return 1 for each row with a level that holds some words, or a number that equals them.
 * @param {Data} data
 * @param {string} words
 */
export function rowsMentioning(data, words) {
  const mask = new Uint8Array(data.size);
  const text = words.toLowerCase();
  const wanted = numberOf(words);
  for (const { levels, values, derived } of data.columns) {
    if (derived) continue;
    const chosen = levels?.map((level) => level.toLowerCase().includes(text));
    const canMatch = chosen ? chosen.includes(true) : !Number.isNaN(wanted);
    if (!canMatch) continue;
    for (let row = 0; row < data.size; row++) {
      if (chosen ? chosen[values[row]] : values[row] === wanted) mask[row] = 1;
    }
  }
  return mask;
}
