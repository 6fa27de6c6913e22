/** @file Which rows pass one test of a search. As in pandas, a missing value passes only `!=`. */

import { DAY, hasMixedOffsets } from "../core/clocks.js";
import { folded, foldedLevels, isLevel, lowerLevels } from "../core/spelling.js";
import { counted, duration } from "../core/words.js";
import { maskOf, missingRows, negated, rowsWithLevels, sizeOf, union } from "./masks.js";
import { asStored, exactNumberOf, isNumber, isNumeric, numberOf } from "./numbers.js";
import { nameInRule, valueInRule } from "./terms.js";
import { instantsOf, onOneClock, periodOf, secondsOf } from "./times.js";
import { cutNote, listing } from "./wording.js";

/**
 * @import {Column} from "../core/payload.js"
 * @typedef {{text: string, quoted?: boolean, column?: Column}} Value
 * @typedef {Set<string>} Notes Remarks for the user, to which a function may add.
 */

export class QueryError extends Error {}

export const MISSING_WORD = "(?:missing|null|nan|nat|n/a|na|none|empty|blank)";

/** @type {Record<string, (a: number|bigint|string, b: number|bigint|string) => boolean>} */
const SIGNS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};
/** @type {Map<string, string>} */
const TRUTHS = new Map(Object.entries({ 1: "true", yes: "true", 0: "false", no: "false" }));

/** @param {string} text */
export function meansMissing(text) {
  return new RegExp(`^${MISSING_WORD}$`, "i").test(text);
}

/**
 * Return 1 for each row that passes a comparison.
 * @param {Column} column
 * @param {string} sign One of =, !=, <, <=, > and >=.
 * @param {Value} value
 * @param {Notes} notes
 * @returns {Uint8Array}
 */
export function compared(column, sign, value, notes) {
  if (sign === "!=") return negated(compared(column, "=", value, notes));
  if (value.column) return compareColumns(column, sign, value.column);
  const { levels, values } = column;
  const { text } = value;
  if (value.quoted ? !text : meansMissing(text)) {
    if (sign === "=") return missingOrNamed(column, text, notes);
    if (!isLevel(column, text)) throw new QueryError("Nothing is above or below a missing value.");
  }
  if (levels) {
    if (column.cutAt) notes.add(cutNote(column));
    const chosen =
      sign === "=" ? equalLevels(column, text, notes) : levelsBeyond(column, sign, text, notes);
    return rowsWithLevels(column, chosen);
  }
  if (column.kind === "date") return compareDates(column, sign, text, notes);
  const wanted =
    column.kind === "duration"
      ? parseDuration(column, text, notes)
      : asStored(column, Number(parseNumber(column, text)));
  const mask = maskOf(values.length, (row) => SIGNS[sign](values[row], wanted));
  if (sign === "=" && !mask.includes(1)) notes.add(`“${column.name}” is never exactly ${text}.`);
  return mask;
}

/**
 * The rows that a word such as "none" stands for: those that hold it, or else those that hold nothing.
 * @param {Column} column
 * @param {string} word
 * @param {Notes} notes
 */
function missingOrNamed(column, word, notes) {
  const missing = missingRows(column);
  if (isLevel(column, word)) {
    const count = sizeOf(missing);
    if (count) {
      notes.add(
        `“${word}” is read as a value of “${column.name}”. For the ${counted(count, "row")} with no value, write: ${nameInRule(column.name)} is missing`,
      );
    }
    return rowsWithLevels(column, equalLevels(column, word, notes));
  }
  if (!column.levels || !/^(empty|blank)$/i.test(word)) return missing;
  const areBlank = column.levels.map((level) => !level.trim());
  return union(missing, rowsWithLevels(column, areBlank));
}

/**
 * The rows of `is missing`. Rules write that, so it means no value even if "missing" is a value.
 * @param {Column} column
 * @param {Notes} notes
 */
export function withoutValue(column, notes) {
  const missing = missingRows(column);
  if (!isLevel(column, "missing")) return missing;
  const level = column.levels[foldedLevels(column).indexOf("missing")];
  if (!missing.includes(1)) {
    notes.add(`“${level}” is read as a value of “${column.name}”.`);
    return rowsWithLevels(column, equalLevels(column, "missing", notes));
  }
  notes.add(
    `“missing” is read as having no value. For the value “${level}”, write: ${nameInRule(column.name)} = ${valueInRule(level)}`,
  );
  return missing;
}

/**
 * Whether each level equals some text: as it is spelt, or else in any case, or else loosely.
 * @param {Column} column
 * @param {string} text
 * @param {Notes} notes
 */
function equalLevels(column, text, notes) {
  const { name, levels, literal } = column;
  const isExact = levels.includes(text);
  if (literal && !isExact && isNumeric(column)) {
    const wanted = parseNumber(column, text);
    const chosen = levels.map((level) => exactNumberOf(level) === wanted);
    if (!chosen.includes(true)) notes.add(neverNote(column, text));
    return chosen;
  }
  const lower = (literal && !isExact && TRUTHS.get(text.toLowerCase())) || text.toLowerCase();
  const plain = folded(lower);
  const loose = foldedLevels(column).map((level) => level === plain);
  if (!loose.includes(true)) {
    notes.add(neverNote(column, text));
    return loose;
  }
  const anyCase = lowerLevels(column).map((level) => level === lower);
  if (!anyCase.includes(true)) {
    notes.add(`“${text}” is read as ${listing(levels.filter((_, code) => loose[code]))}.`);
    return loose;
  }
  const chosen = isExact ? levels.map((level) => level === text) : anyCase;
  const others = levels.filter((_, code) => loose[code] && !chosen[code]);
  if (others.length) notes.add(`“${name}” also has ${listing(others)}, spelt otherwise.`);
  return chosen;
}

/** @param {Column} column @param {string} text */
function neverNote(column, text) {
  const { name } = column;
  const never = `“${name}” is never “${text}”.`;
  const plain = folded(text);
  if (column.literal || !foldedLevels(column).some((level) => level.includes(plain))) return never;
  return `${never} For a part of a value, write: ${nameInRule(name)} contains ${JSON.stringify(text)}`;
}

/**
 * Whether each level is above or below a value.
 * @param {Column} column
 * @param {string} sign
 * @param {string} text
 * @param {Notes} notes
 */
function levelsBeyond(column, sign, text, notes) {
  const { name, levels } = column;
  if (column.ranked || column.inOrder) {
    const exact = levels.indexOf(text);
    const rank = exact >= 0 ? exact : foldedLevels(column).indexOf(folded(text));
    if (rank >= 0) return levels.map((_, code) => SIGNS[sign](code, rank));
    if (!isNumeric(column)) {
      throw new QueryError(
        `“${name}” holds ordered levels, and “${text}” is not one, such as “${levels[0]}”.`,
      );
    }
  }
  if (isNumeric(column) || (column.literal && levels.every(isNumber))) {
    const wanted = parseNumber(column, text);
    return levels.map((level) => SIGNS[sign](exactNumberOf(level), wanted));
  }
  const band = levels.find((level) => folded(level).replaceAll(" ", "") === folded(sign + text));
  if (band) {
    throw new QueryError(
      `For the value “${band}”, write: ${nameInRule(name)} = ${valueInRule(band)}`,
    );
  }
  if (isNumber(text)) {
    throw new QueryError(`“${name}” holds text, so it is not above or below a number.`);
  }
  const chosen = levels.map((level) => SIGNS[sign](level, text));
  const passing = levels.filter((_, code) => chosen[code]);
  const result = passing.length ? `, which gives ${listing(passing)}` : "";
  notes.add(`“${name}” is compared letter by letter, with capitals first${result}.`);
  return chosen;
}

/**
 * Return 1 for each row whose text contains some other. Accents count, as they do for pandas and
 * for a rule, unless no text has them as they were typed.
 * @param {Column} column
 * @param {string} text
 * @param {Notes} notes
 */
export function containing(column, text, notes) {
  const { name } = column;
  if (!column.levels) throw new QueryError(`“${name}” does not hold text.`);
  if (column.cutAt) notes.add(cutNote(column));
  const [lower, plain] = [text.toLowerCase(), folded(text)];
  const strict = lowerLevels(column).map((level) => level.includes(lower));
  const loose = foldedLevels(column).map((level, code) => !strict[code] && level.includes(plain));
  const mask = rowsWithLevels(column, strict);
  if (!loose.includes(true)) {
    if (!strict.includes(true)) notes.add(`“${name}” never contains “${text}”.`);
    return mask;
  }
  const others = rowsWithLevels(column, loose);
  const otherwise = `“${text}” with other accents or punctuation`;
  if (!strict.includes(true)) {
    notes.add(`“${name}” contains ${otherwise}, which is taken for it.`);
    return others;
  }
  notes.add(`In ${counted(sizeOf(others), "more row")}, “${name}” contains ${otherwise}.`);
  return mask;
}

/**
 * Return 1 for each row whose date lies in a year, a month or a day.
 * @param {Column} column
 * @param {string} text
 * @param {Notes} notes
 */
export function during(column, text, notes) {
  const { start, end, times } = parsePeriod(column, text, notes);
  return maskOf(times.length, (row) => times[row] >= start && times[row] < end);
}

/** @param {Column} column @param {string} text */
function parseNumber({ name }, text) {
  if (isNumber(text)) return exactNumberOf(text);
  throw new QueryError(`“${name}” holds numbers, and “${text}” is not one, such as 1,250.5.`);
}

/**
 * Read a length of time or a time of day as seconds. A plain number is seconds already.
 * @param {Column} column
 * @param {string} text
 * @param {Notes} notes
 */
function parseDuration({ name }, text, notes) {
  const seconds = isNumber(text) ? numberOf(text) : secondsOf(text);
  if (!Number.isFinite(seconds)) {
    throw new QueryError(`“${name}” holds times, and “${text}” is not one, such as 3:34:00.`);
  }
  if (seconds && isNumber(text)) notes.add(`“${text}” is read as ${text} seconds.`);
  if (/^\d+:\d\d$/.test(text)) notes.add(`“${text}” is read as ${duration(seconds)}.`);
  return seconds;
}

/**
 * Read a date, with the column's times on the same clock, and note whose clock that is.
 * @param {Column} column
 * @param {string} text
 * @param {Notes} notes
 */
export function parsePeriod(column, text, notes) {
  const { name, zone } = column;
  const typed = periodOf(text);
  if (!typed) {
    throw new QueryError(`“${name}” holds dates, and “${text}” is not one, such as 2024-03-31.`);
  }
  if (typed.zone && !zone) {
    throw new QueryError(`“${name}” holds dates with no zone, so leave it out of “${text}”.`);
  }
  if (zone && !typed.zone) {
    const clocks = hasMixedOffsets(column) ? "each row's own clock" : `the clocks of ${zone}`;
    notes.add(`Times in “${name}” are read on ${clocks}.`);
  }
  return onOneClock(typed, column);
}

/**
 * Compare dates with one that was typed, and note any guess at its day or time.
 * @param {Column} column
 * @param {string} sign
 * @param {string} text
 * @param {Notes} notes
 */
function compareDates(column, sign, text, notes) {
  const { start, unit, times } = parsePeriod(column, text, notes);
  // With < and >=, midnight parts whole days just as the user expects.
  const timeMatters = () =>
    sign !== "<" && sign !== ">=" && times.some((time) => (time - start) % DAY);
  if (unit !== "time" && (unit !== "day" || timeMatters())) {
    const day = new Date(periodOf(text).start).toISOString().slice(0, 10);
    notes.add(`“${text}” is read as ${day} 00:00.`);
    if (sign === "=")
      notes.add(`For the whole ${unit}, write: ${nameInRule(column.name)} in ${text}`);
  }
  return maskOf(times.length, (row) => SIGNS[sign](times[row], start));
}

/** @param {Column} leftColumn @param {string} sign @param {Column} rightColumn */
function compareColumns(leftColumn, sign, rightColumn) {
  const left = comparable(leftColumn, sign);
  const right = comparable(rightColumn, sign);
  const both = `“${leftColumn.name}” and “${rightColumn.name}”`;
  if (left.holds === "dates" && right.holds === "dates" && !leftColumn.zone !== !rightColumn.zone) {
    throw new QueryError(
      `${both} may be in different zones, since only one of them names its own.`,
    );
  }
  if (left.holds !== right.holds) {
    throw new QueryError(
      `“${leftColumn.name}” holds ${left.holds}, and “${rightColumn.name}” ${right.holds}.`,
    );
  }
  const sameLevels = () => JSON.stringify(leftColumn.levels) === JSON.stringify(rightColumn.levels);
  if (left.holds === "ordered levels" && !sameLevels()) {
    throw new QueryError(`${both} have different levels.`);
  }
  if (left.holds === "text" && sign !== "=") {
    throw new QueryError(`${both} hold text, so neither is above the other.`);
  }
  return maskOf(leftColumn.values.length, (row) => SIGNS[sign](left.read(row), right.read(row)));
}

/**
 * Say what a column holds, and how to read a row's value. A missing value reads as NaN.
 * @param {Column} column
 * @param {string} sign
 * @returns {{holds: string, read: (row: number) => number|bigint|string}}
 */
function comparable(column, sign) {
  const { kind, levels, values } = column;
  if (kind === "date") {
    const instants = instantsOf(column);
    return { holds: "dates", read: (row) => instants[row] };
  }
  if (!levels)
    return { holds: kind === "number" ? "numbers" : "times", read: (row) => values[row] };
  /** @param {string} holds @param {(number|bigint|string)[]} meanings */
  const as = (holds, meanings) => ({
    holds,
    read: (/** @type {number} */ row) => meanings[values[row]] ?? Number.NaN,
  });
  if (isNumeric(column)) return as("numbers", levels.map(exactNumberOf));
  const byRank = sign !== "=" && (column.ranked || column.inOrder);
  return byRank ? as("ordered levels", [...levels.keys()]) : as("text", levels);
}
