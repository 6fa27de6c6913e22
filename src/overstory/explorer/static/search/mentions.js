/** @file Look for words in any column, and say what matched. */

import { folded, foldedLevels } from "../core/spelling.js";
import { counted } from "../core/words.js";
import { parsePeriod } from "./comparisons.js";
import { sizeOf } from "./masks.js";
import { asStored, exactNumberOf, numberOf } from "./numbers.js";
import { onOneClock, periodOf, secondsOf } from "./times.js";
import { cutNote, listing } from "./wording.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Notes} from "./comparisons.js"
 *
 * @typedef {(row: number) => boolean} RowTest
 * @typedef {object} Way One way in which a value can hold some words.
 * @property {string} how In words.
 * @property {(column: Column) => RowTest|null} testOf Null if no value of the column does.
 * @property {boolean} [isLoose] The words are not there just as they were typed.
 * @property {boolean} [ofDerived] It reads the columns that the model made, and not the table's.
 *
 * @typedef {{mask: Uint8Array, columns: Column[], way: Way}} Mentions
 */

const LETTER = "[\\p{L}\\p{M}\\p{N}]";

/**
 * The pattern of some words, with any spaces between them.
 * @param {string} words Folded already.
 * @param {{starts?: boolean, ends?: boolean}} edges Whether a word must start and end where they do.
 */
function patternOf(words, { starts, ends }) {
  const escaped = words.replace(/[$()*+./?[\\\]^{|}]/g, "\\$&").replace(/\s+/g, "\\s+");
  const before = starts && new RegExp(`^${LETTER}`, "u").test(words) ? `(?<!${LETTER})` : "";
  const after = ends && new RegExp(`${LETTER}$`, "u").test(words) ? `(?!${LETTER})` : "";
  const pattern = new RegExp(before + escaped + after, "u");
  // A plain search rules out most texts far sooner than the pattern could.
  const [first] = words.split(/\s/);
  return (/** @type {string} */ text) => text.includes(first) && pattern.test(text);
}

/**
 * @param {Column} column
 * @param {(level: string) => boolean} passes Takes a folded level.
 * @returns {RowTest|null}
 */
function levelTest(column, passes) {
  const chosen = column.levels ? foldedLevels(column).map(passes) : [];
  return chosen.includes(true) ? (row) => chosen[column.values[row]] : null;
}

/**
 * The test of a value that is just what was typed: the same text, number or time, or in that day.
 * @param {Column} column
 * @param {string} text
 * @returns {RowTest|null}
 */
function wholeValueTest(column, text) {
  // Digits after a leading 0 are a code, such as a postcode.
  const isCode = /^0\d/.test(text);
  if (column.levels) {
    const [plain, number] = [folded(text), isCode ? Number.NaN : exactNumberOf(text)];
    const isSame = (/** @type {string} */ level) =>
      level.trim() === plain || (column.literal && exactNumberOf(level) === number);
    return levelTest(column, isSame);
  }
  if (column.kind === "date")
    return periodOf(text)?.unit === "year" ? null : dateTest(column, text);
  const number = isCode ? Number.NaN : asStored(column, numberOf(text));
  const wanted = column.kind === "duration" ? secondsOf(text) : number;
  return Number.isNaN(wanted) ? null : (row) => column.values[row] === wanted;
}

/** @param {Column} column @param {string} text @returns {RowTest|null} */
function dateTest(column, text) {
  const typed = column.kind === "date" && periodOf(text);
  if (!typed || (typed.zone && !column.zone)) return null;
  const { start, end, times } = onOneClock(typed, column);
  return (row) => times[row] >= start && times[row] < end;
}

/**
 * The ways to hold some text, the closest first.
 * @param {string} text
 * @param {boolean} isQuoted Whether its words must stay together.
 * @returns {Way[]}
 */
function waysToHold(text, isQuoted) {
  const plain = folded(text);
  const edges = { starts: true, ends: true };
  const words = plain.split(/,?\s+/).map((word) => patternOf(word, edges));
  const asWords = patternOf(plain, edges);
  const asPart = patternOf(plain, {});
  const period = periodOf(text);
  /** @param {Column} column */
  const asValue = (column) => wholeValueTest(column, text);
  /** @param {Column} column @param {(level: string) => boolean} passes */
  const inText = (column, passes) => (column.literal ? null : levelTest(column, passes));
  const inAnyOrder = (/** @type {string} */ level) => words.every((holds) => holds(level));
  /** @type {(Way|false)[]} */
  const ways = [
    { how: period && period.unit !== "year" ? "as a date" : "as a whole value", testOf: asValue },
    period?.unit === "year" && { how: "as a year", testOf: (column) => dateTest(column, text) },
    {
      how: words.length > 1 ? "as whole words" : "as a whole word",
      testOf: (column) => inText(column, asWords),
    },
    { how: "as a whole value", testOf: asValue, ofDerived: true },
    !isQuoted &&
      words.length > 1 && {
        how: "as words in any order",
        testOf: (column) => inText(column, inAnyOrder),
        isLoose: true,
      },
    { how: "as part of a word", testOf: (column) => inText(column, asPart), isLoose: true },
  ];
  return ways.filter((way) => way !== false);
}

/**
 * @param {Data} data
 * @param {Way} way
 * @param {Uint8Array} [taken] Rows that are found already.
 * @returns {Mentions|null}
 */
function mentionsBy(data, way, taken) {
  const mask = new Uint8Array(data.size);
  const columns = data.columns.filter((column) => {
    const isRead = way.ofDerived
      ? column.derived && column.levels && !column.literal
      : !column.derived;
    const passes = isRead && way.testOf(column);
    if (!passes) return false;
    let isHeld = false;
    for (let row = 0; row < mask.length; row++) {
      if (passes(row) && !taken?.[row]) {
        mask[row] = 1;
        isHeld = true;
      }
    }
    return isHeld;
  });
  return columns.length ? { mask, columns, way } : null;
}

/**
 * The rows that hold some words in the closest way that any row does, and those that hold them in
 * the next closest. Either may be missing.
 * @param {Data} data
 * @param {string} text
 * @param {boolean} isQuoted
 */
export function mentionsOf(data, text, isQuoted) {
  /** @type {Mentions[]} */
  const found = [];
  for (const way of waysToHold(text, isQuoted)) {
    const mentions = mentionsBy(data, way, found[0]?.mask);
    if (mentions) found.push(mentions);
    if (found.length === 2) break;
  }
  return found;
}

/**
 * Whether some text is a whole value of any of some columns.
 * @param {Column[]} columns
 * @param {string} text
 */
export function isValue(columns, text) {
  return columns.some((column) => column.levels && wholeValueTest(column, text));
}

/**
 * Whether some value holds these words in this order. The last may be half typed.
 * @param {Column[]} columns
 * @param {string} text
 */
export function isPhrase(columns, text) {
  const holds = patternOf(folded(text), { starts: true });
  return columns.some((column) => levelTest(column, holds));
}

/**
 * Say what some words matched, and what the search could not read.
 * @param {Data} data
 * @param {string} text
 * @param {Mentions[]} found As `mentionsOf` gave them.
 * @param {Notes} notes
 */
export function noteMentions(data, text, [closest, next], notes) {
  /** @param {Mentions} mentions */
  const where = ({ way, columns }) => `${way.how} in ${listing(columns.map(({ name }) => name))}`;
  notes.add(closest ? `“${text}” is found ${where(closest)}.` : `No value holds “${text}”.`);
  if (next) {
    const rows = counted(sizeOf(next.mask), "row");
    const hint = next.columns[0].levels ? " For those, use contains." : "";
    notes.add(`That leaves out ${rows} with “${text}” ${where(next)}.${hint}`);
  }
  for (const column of closest?.columns ?? []) {
    if (column.kind === "date") parsePeriod(column, text, notes);
  }
  const looksLikeDate = /^\d\d?[-/.]\d\d?[-/.]\d{2,4}$/.test(text);
  if (!closest && looksLikeDate) notes.add("Write a date with its year first, as in 2024-03-31.");
  for (const column of data.columns) if (column.cutAt) notes.add(cutNote(column));
  if (data.absentColumns) {
    notes.add(
      `The page lacks ${counted(data.absentColumns, "column")} of the table, so only the others are searched.`,
    );
  }
}
