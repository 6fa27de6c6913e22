/** @file Read a search from left to right: its patterns, its columns' names and its values. */

import { folded, foldedLevels, isLevel } from "../core/spelling.js";
import { QueryError } from "./comparisons.js";
import { isNumber } from "./numbers.js";
import { periodOf } from "./times.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Notes, Value} from "./comparisons.js"
 */

/** What ends a test. */
export const END = /^\s*(?:$|[)&|])|^\s+(?:and|or)(?![^\s(])/i;
export const QUOTED = /^(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|“[^”]*”|‘[^’]*’)/;
/** @type {Record<string, string>} */
const ESCAPES = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f" };

export class Reader {
  /** @param {Column[]} columns @param {string} text */
  constructor(columns, text) {
    this.columns = columns;
    /** The text that is still to be read. */
    this.rest = text.trim();
    /** @type {Notes} */
    this.notes = new Set();
  }

  /** @param {number} length */
  skip(length) {
    this.rest = this.rest.slice(length).trimStart();
  }

  /**
   * Consume a pattern if it comes next, and return its match.
   * @param {RegExp} pattern
   */
  take(pattern) {
    const match = pattern.exec(this.rest);
    if (match) this.skip(match[0].length);
    return match;
  }

  /**
   * The text up to the first match of `end` that is not inside brackets.
   * @param {RegExp} end
   */
  upTo(end) {
    let index = 0;
    let depth = 0;
    while (index < this.rest.length && (depth || !end.test(this.rest.slice(index)))) {
      if (this.rest[index] === "(") depth++;
      if (this.rest[index] === ")") depth--;
      index++;
    }
    return this.rest.slice(0, index);
  }

  /**
   * Consume the longest name of a column that comes next, if any does.
   * @param {(after: string, column: Column) => boolean} follows Whether the text after the name
   *   is acceptable.
   */
  column(follows) {
    const { rest } = this;
    const ticked = /^`((?:[^`]|``)*)`/.exec(rest);
    const quoted = ticked ?? QUOTED.exec(rest);
    let text = rest;
    if (ticked) text = ticked[1].replaceAll("``", "`");
    else if (quoted) text = unquoted(quoted[0]);
    const typedLength = (/** @type {string} */ name) => (quoted ? quoted[0].length : name.length);
    const fitting = this.columns.filter((column) => {
      const { name } = column;
      const typed = quoted ? text : text.slice(0, name.length);
      return folded(typed) === folded(name) && follows(rest.slice(typedLength(name)), column);
    });
    // Among names of one length, prefer the same spelling, and then the table's own column.
    const priority = (/** @type {Column} */ { name, derived }) =>
      4 * name.length + 2 * Number(text.startsWith(name)) + Number(!derived);
    const [best, second] = fitting.sort((a, b) => priority(b) - priority(a));
    if (!best) return undefined;
    if (second?.name.length === best.name.length && !text.startsWith(best.name)) {
      this.notes.add(`The name is read as “${best.name}”, and not as “${second.name}”.`);
    }
    this.skip(typedLength(best.name));
    return best;
  }

  /**
   * The length of the longest of a column's levels that comes next, or 0.
   * @param {Column} column
   * @param {RegExp} end What may follow it.
   */
  levelLength(column, end = END) {
    if (!column.levels) return 0;
    const { rest } = this;
    /** @type {Map<string, number>} */
    const lengths = new Map();
    for (let length = 1; length <= rest.length; length++) {
      const text = rest.slice(0, length);
      if (end.test(rest.slice(length))) lengths.set(folded(text), length);
    }
    let longest = 0;
    for (const level of foldedLevels(column)) {
      if (level.length <= 2 * rest.length) longest = Math.max(longest, lengths.get(level) ?? 0);
    }
    return longest;
  }

  /**
   * Read a value: one of the column's levels, another column's name, or any text.
   * @param {Column} column
   * @param {RegExp} end What may follow the value.
   * @returns {Value}
   */
  value(column, end = END) {
    const quoted = this.take(QUOTED);
    if (quoted) return { text: unquoted(quoted[0]), quoted: true };
    const first = this.upTo(end);
    // In a list, "a, b" is two levels if "a" is one, even though "a, b" may be a level too.
    const length =
      end !== END && isLevel(column, first) ? first.length : this.levelLength(column, end);
    if (length) {
      const text = this.rest.slice(0, length);
      this.skip(length);
      return { text };
    }
    if (!isNumber(first) && !periodOf(first)) {
      const other = this.column((after) => end.test(after));
      if (other) return { text: other.name, column: other };
    } else if (this.columns.some(({ name }) => name === first)) {
      this.notes.add(`“${first}” is read as a value. For the column, write: \`${first}\``);
    }
    if (/^["“‘]/.test(first) || /^'[^']*$/.test(first)) {
      throw new QueryError("A quotation mark is not closed.");
    }
    if (!first || /[<>=≤≥≠`"]/.test(first)) {
      throw new QueryError(`“${column.name}” needs one value here. Join tests by and, or or.`);
    }
    this.skip(first.length);
    return { text: first };
  }
}

/**
 * Strip the quotes from text, and read its escapes. Any other backslash stays, as in a path.
 * @param {string} text
 */
export function unquoted(text) {
  return text
    .slice(1, -1)
    .replace(/\\(?:u([\da-fA-F]{4})|([ntrbf"'\\/]))/g, (_, code, letter) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[letter] ?? letter),
    );
}
