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
const NUMBER = /^[-+]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const DATE = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?)?)?)?$/i;

/** The sign that says the same with its sides swapped. @param {string} sign */
export function turned(sign) {
  return (SPELLINGS[sign] ?? sign).replace(/[<>]/, (one) => (one === "<" ? ">" : "<"));
}

/** NaN unless it is plainly a number. @param {string} text */
function numberOf(text) {
  return NUMBER.test(text) ? Number(text.replaceAll(",", "")) : Number.NaN;
}

/** @param {Column} column */
export function isNumeric({ kind, levels }) {
  return levels ? levels.every((level) => NUMBER.test(level)) : kind === "number";
}

/** @param {number} size @param {(row: number) => unknown} passes */
function maskOf(size, passes) {
  const mask = new Uint8Array(size);
  for (let row = 0; row < size; row++) if (passes(row)) mask[row] = 1;
  return mask;
}

/** @param {Column} column */
export function missing({ levels, values }) {
  return maskOf(values.length, (row) => (levels ? values[row] < 0 : Number.isNaN(values[row])));
}

/** @param {Column} column @param {string} written The sign. @param {Value} value @param {string[]} notes @returns {Uint8Array} */
export function compared(column, written, value, notes) {
  const sign = SPELLINGS[written] ?? written;
  if (sign === "!=") return compared(column, "=", value, notes).map((one) => 1 - one);
  const { levels, values } = column;
  const { text } = value;
  if (value.column && sign !== "contains") return between(column, sign, value.column);
  const isLevel = levels?.some((level) => level.toLowerCase() === text.toLowerCase());
  const isNothing = value.quoted ? !text : /^(missing|null|nan|na|none)$/i.test(text);
  if (sign === "=" && isNothing && !isLevel) return missing(column);
  if (levels) {
    const chosen = chosenLevels(column, sign, text);
    if (sign === "=" && !chosen.includes(true)) notes.push(`“${column.name}” is never “${text}”.`);
    return maskOf(values.length, (row) => chosen[values[row]]);
  }
  if (sign === "contains") throw new QueryError(`“${column.name}” does not hold text.`);
  let wanted = column.kind === "date" ? moment(column, text, sign, notes) : number(column, text);
  if (values instanceof Float32Array && column.kind !== "date") wanted = Math.fround(wanted);
  return maskOf(values.length, (row) => SIGNS[sign](values[row], wanted));
}

/** @param {Column} column @param {string} sign @param {string} text */
function chosenLevels(column, sign, text) {
  const { levels } = column;
  const lower = text.toLowerCase();
  if (sign === "contains") return levels.map((level) => level.toLowerCase().includes(lower));
  if (sign === "=" && levels.includes(text)) return levels.map((level) => level === text);
  if (isNumeric(column) && (column.literal || sign !== "=")) {
    const wanted = number(column, text);
    return levels.map((level) => SIGNS[sign](numberOf(level), wanted));
  }
  if (sign === "=") {
    const meant = (column.literal && { 1: "true", 0: "false" }[text]) || lower;
    return levels.map((level) => level.toLowerCase() === meant);
  }
  if (NUMBER.test(text))
    throw new QueryError(`“${column.name}” holds text, so it is not above or below a number.`);
  return levels.map((level) => SIGNS[sign](level, text));
}

/** @param {Column} column @param {string} text */
function number({ name }, text) {
  if (NUMBER.test(text)) return numberOf(text);
  throw new QueryError(`“${name}” holds numbers, and “${text}” is not one, such as 1,250.5.`);
}

/** @param {Column} column @param {string} text @param {string} sign @param {string[]} notes */
function moment({ name, values }, text, sign, notes) {
  const [, year, month, day, time, seconds] = DATE.exec(text) ?? [];
  const date = `${year}-${month ?? "01"}-${day ?? "01"}`;
  const found = Date.parse(`${date}T${time ?? "00:00"}${seconds ?? ""}Z`);
  if (!year || Number.isNaN(found) || !new Date(found).toISOString().startsWith(date))
    throw new QueryError(`“${name}” holds dates, and “${text}” is not one, such as 2024-03-31.`);
  const hasTimes = sign !== "<" && sign !== ">=" && values.some((one) => one % 86_400_000);
  if (!day || (!time && hasTimes)) notes.push(`“${text}” is read as ${date} 00:00.`);
  return found;
}

/** @param {Column} one @param {string} sign @param {Column} other */
function between(one, sign, other) {
  const [left, right] = [one, other].map((column) => {
    const { kind, levels, values } = column;
    const numeric = isNumeric(column);
    const own = levels?.map((level) => (numeric ? numberOf(level) : level));
    const at = (/** @type {number} */ row) =>
      own ? (own[values[row]] ?? Number.NaN) : values[row];
    return { holds: numeric ? "numbers" : kind === "date" ? "dates" : "text", at };
  });
  if (left.holds !== right.holds)
    throw new QueryError(`“${one.name}” holds ${left.holds}, and “${other.name}” ${right.holds}.`);
  return maskOf(one.values.length, (row) => SIGNS[sign](left.at(row), right.at(row)));
}

/** Rows whose text holds some words, or that have them as a number. @param {Data} data @param {string} words */
export function mention(data, words) {
  const found = new Uint8Array(data.size);
  const [text, wanted] = [words.toLowerCase(), numberOf(words)];
  for (const { levels, values, derived } of data.columns) {
    const chosen = levels?.map((level) => level.toLowerCase().includes(text));
    if (derived || (chosen ? !chosen.includes(true) : Number.isNaN(wanted))) continue;
    for (let row = 0; row < data.size; row++) {
      if (chosen ? chosen[values[row]] : values[row] === wanted) found[row] = 1;
    }
  }
  return found;
}
