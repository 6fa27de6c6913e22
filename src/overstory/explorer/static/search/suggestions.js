/** @file What the search box offers to finish: a column's name, or a word after `contains`. */

import { evenSample } from "../core/columns.js";
import { matching } from "../ui/completion.js";
import { wordCounts } from "./rule_words.js";
import { nameInRule } from "./terms.js";

/**
 * @import {Column} from "../core/payload.js"
 *
 * @typedef {object} Suggestions
 * @property {string[]} offered
 * @property {number} replaced How many of the characters before the caret a choice replaces.
 * @property {(choice: string) => string} written
 */

const ROWS_READ = 5000;
/** An apostrophe inside a word opens no quotation. */
const CLOSED_QUOTES = /`[^`]*`|"(?:[^"\\]|\\.)*"|(?<!\p{L})'(?:[^'\\]|\\.)*'|“[^”]*”|‘[^’]*’/gu;
const STARTED_WORD = /\scontains\s*(["'“‘][\p{L}\p{M}]*|(?<=\s)[\p{L}\p{M}]+)$/iu;

/** @type {WeakMap<Column, string[]>} */
const vocabularies = new WeakMap();

/**
 * @param {Column[]} columns
 * @param {string} typed The text before the caret.
 * @returns {Suggestions}
 */
export function suggestionsFor(columns, typed) {
  const word = STARTED_WORD.exec(typed);
  if (word) {
    const column = proseEnding(columns, typed.slice(0, word.index).trimEnd());
    const start = word[1].replace(/^["'“‘]/, "").toLowerCase();
    const offered = column ? commonestWords(column).filter((text) => text.startsWith(start)) : [];
    return { offered, replaced: word[1].length, written: (choice) => `"${choice}" ` };
  }
  const isQuoting = /["“‘]|(?<!\p{L})'/u.test(typed.replace(CLOSED_QUOTES, ""));
  const partial = typed
    .split(/\b(?:and|or|not)\s|[(&|~]/i)
    .at(-1)
    .trimStart();
  const names = columns.map(({ name }) => name);
  const isProse = (/** @type {string} */ name) => columns[names.indexOf(name)].prose;
  return {
    offered: partial && !isQuoting ? matching(names, partial.replace("`", "")) : [],
    replaced: partial.length,
    written: (name) => `${nameInRule(name)} ${isProse(name) ? "contains " : ""}`,
  };
}

/**
 * The column of free text with the longest name in which some text ends.
 * @param {Column[]} columns
 * @param {string} text
 */
function proseEnding(columns, text) {
  const lower = text.toLowerCase().replace(/`$|\snot$/, "");
  return columns
    .filter(({ name, prose }) => prose && lower.replaceAll("``", "`").endsWith(name.toLowerCase()))
    .sort((a, b) => b.name.length - a.name.length)[0];
}

/** @param {Column} column */
function commonestWords(column) {
  if (!vocabularies.has(column)) {
    const counts = wordCounts(column, evenSample(Int32Array.from(column.values.keys()), ROWS_READ));
    const words = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
    vocabularies.set(column, words);
  }
  return vocabularies.get(column);
}
