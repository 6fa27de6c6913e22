/**
 * @file The grammar of the search box.
 *
 *     disjunction := conjunction ("or" conjunction)*
 *     conjunction := operand ("and" operand)*
 *     operand     := "not" operand | "(" disjunction ")" | test | words
 *
 * The parser builds no tree: each rule returns a mask, with 1 for each row that passes.
 */

import {
  compared,
  isNumeric,
  mirrored,
  missingRows,
  QueryError,
  rowsMentioning,
} from "./comparisons.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Value} from "./comparisons.js"
 */

const SIGN = /^(<=|>=|!=|<>|==|[<>=≤≥≠])/;
const MISSING_WORD = "(?:missing|null|nan|na|none|empty|blank)";
const IS_MISSING = new RegExp(`^(?:is\\s+)?(not\\s+)?${MISSING_WORD}(?![^\\s)&|])`, "i");
const METHOD = /^\.(?:is(?:na|null)|(not)(?:na|null))\(\)/;
const LIST = /^(not\s+)?in\s*[([]/i;
const WORDED = /^(?:is|between)\s/i;
const CONTAINS = /^(?:contains|(not\s+contains|does\s+not\s+contain))(?=[\s"'“‘])/i;
/** The two ends of `contains` in a rule's query for pandas. */
const PANDAS_CONTAINS = /^(?:\.astype\("object"\))?\.str\.lower\(\)\.str\.contains\(/;
const PANDAS_OPTIONS = /^,\s*regex=False,\s*na=False\)/;
const END = /^\s*(?:$|[)&|])|^\s+(?:and|or)(?![^\s(])/i;
const QUOTED = /^(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|“[^”]*”|‘[^’]*’)/;
/** What is surely a test, and so must not be taken for words to look for. */
const TESTLIKE = new RegExp(
  `[<>=≤≥≠]|(?:^|\\s)(?:not\\s+)?in\\s*[([]|(?:^|\\s)is\\s+(?:not\\s+)?${MISSING_WORD}\\b|\\.\\w+\\(|\\scontains\\s*["“]`,
  "i",
);

/**
 * Every column that can be searched.
 * @param {Data} data
 * @returns {Column[]}
 */
export function searchable(data) {
  return [...data.columns, { name: "row", kind: "number", values: data.rowNumbers }];
}

/** @param {Data} data @param {string} text @returns {{mask: Uint8Array, notes: string[]}} */
export function evaluate(data, text) {
  const lower = text.toLowerCase();
  const isValue = (/** @type {Column} */ { levels, derived }) =>
    !derived && levels?.some((level) => level.toLowerCase() === lower);
  // A value such as "Trinidad and Tobago" is looked for whole, though it holds a keyword.
  if (!TESTLIKE.test(text) && data.columns.some(isValue)) {
    return { mask: rowsMentioning(data, text), notes: [] };
  }
  const parser = new Parser(data, text);
  const mask = parser.disjunction();
  if (parser.rest) throw new QueryError(`“${parser.rest}” is left over. Join tests by and, or or.`);
  if (parser.tested && parser.words.length) {
    throw new QueryError(
      `“${parser.words[0]}” is not a test. Name its column, or put it in quotes to look for it.`,
    );
  }
  return { mask, notes: parser.notes };
}

class Parser {
  /** @param {Data} data @param {string} text */
  constructor(data, text) {
    this.data = data;
    /** The text that is still to be read. */
    this.rest = text.trim();
    this.columns = searchable(data);
    /** Whether any column has been tested. */
    this.tested = false;
    /**
     * The unquoted phrases that have been looked for.
     * @type {string[]}
     */
    this.words = [];
    /** @type {string[]} */
    this.notes = [];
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

  /** @returns {Uint8Array} */
  disjunction() {
    let mask = this.conjunction();
    while (this.take(/^(?:or(?![^\s(])|\|\|?)/i)) mask = union(mask, this.conjunction());
    return mask;
  }

  conjunction() {
    let mask = this.operand();
    while (this.take(/^(?:and(?![^\s(])|&&?)/i)) mask = intersection(mask, this.operand());
    return mask;
  }

  /** @returns {Uint8Array} */
  operand() {
    const column = this.column((after) =>
      [SIGN, IS_MISSING, METHOD, LIST, WORDED, CONTAINS, PANDAS_CONTAINS].some((pattern) =>
        pattern.test(after.trimStart()),
      ),
    );
    if (column) return this.test(column);
    if (this.take(/^(?:not(?![^\s(])|~|!(?!=))/i)) return negated(this.operand());
    if (!this.take(/^\(/)) return this.reversedTest() ?? this.phrase();
    const mask = this.disjunction();
    if (!this.take(/^\)/)) throw new QueryError("A bracket is not closed.");
    return mask;
  }

  /**
   * Consume the longest name of a column that comes next, if any does.
   * @param {(after: string) => boolean} follows Whether the text after the name is acceptable.
   */
  column(follows) {
    const { rest } = this;
    const ticked = /^`((?:[^`]|``)*)`/.exec(rest);
    const quoted = ticked ?? QUOTED.exec(rest);
    let text = rest;
    if (ticked) text = ticked[1].replaceAll("``", "`");
    else if (quoted) text = unquoted(quoted[0]);
    const typedLength = (/** @type {string} */ name) => (quoted ? quoted[0].length : name.length);
    const fitting = this.columns.filter(({ name }) => {
      const typed = quoted ? text : text.slice(0, name.length);
      return typed.toLowerCase() === name.toLowerCase() && follows(rest.slice(typedLength(name)));
    });
    // Among names of one length, prefer the same case, and then the table's own column.
    const priority = (/** @type {Column} */ { name, derived }) =>
      4 * name.length + 2 * Number(text.startsWith(name)) + Number(!derived);
    const [best] = fitting.sort((a, b) => priority(b) - priority(a));
    if (best) this.skip(typedLength(best.name));
    return best;
  }

  /**
   * Read what follows a column's name.
   * @param {Column} column
   * @returns {Uint8Array}
   */
  test(column) {
    const compare = (/** @type {string} */ sign) =>
      compared(column, sign, this.value(column), this.notes);
    this.tested = true;
    // The first group of each of these patterns is the word "not".
    let match = this.take(IS_MISSING) ?? this.take(METHOD);
    if (match) return match[1] ? negated(missingRows(column)) : missingRows(column);
    match = this.take(LIST);
    if (match) return match[1] ? negated(this.list(column)) : this.list(column);
    match = this.take(/^is\s+(not\s)?/i);
    if (match) return compare(match[1] ? "!=" : "=");
    match = this.take(CONTAINS);
    if (match) return match[1] ? negated(this.contains(column)) : this.contains(column);
    if (this.take(PANDAS_CONTAINS)) {
      const mask = this.contains(column);
      if (this.take(PANDAS_OPTIONS)) return mask;
      throw new QueryError(`Write: ${column.name} contains "word".`);
    }
    if (!this.take(/^between\s/i)) return compare(this.take(SIGN)[0]);
    const fromLow = compare(">=");
    if (!this.take(/^and\s/i)) throw new QueryError("Write: column between 1 and 5.");
    return intersection(fromLow, compare("<="));
  }

  /**
   * Read what follows `contains`.
   * @param {Column} column
   */
  contains(column) {
    if (/^["'“‘]/.test(this.rest) && !QUOTED.test(this.rest)) {
      throw new QueryError("A quotation mark is not closed.");
    }
    const note = `Only the first ${column.cutAt} letters of each text in “${column.name}” are searched.`;
    if (column.cutAt && !this.notes.includes(note)) this.notes.push(note);
    return compared(column, "contains", this.value(column), this.notes);
  }

  /** Read a test such as `20 < age` or `20 < age < 30`, or return null if none comes next. */
  reversedTest() {
    const { rest } = this;
    const match = this.take(/^([-+.\d][-+.,:\de ]*?)\s*(<=|>=|!=|==|[<>=≤≥≠])/);
    if (!match) return null;
    const column = this.column((after) => END.test(after) || SIGN.test(after.trimStart()));
    if (!column) {
      this.rest = rest;
      return null;
    }
    this.tested = true;
    const [, text, sign] = match;
    const mask = compared(column, mirrored(sign), { text }, this.notes);
    return SIGN.test(this.rest) ? intersection(mask, this.test(column)) : mask;
  }

  /**
   * Read the values of a list, after its opening bracket.
   * @param {Column} column
   */
  list(column) {
    let mask = new Uint8Array(this.data.size);
    // Refuse a comma that may mark thousands: one before a leading 0, or one with no space after
    // it in a list whose other commas have one.
    const inside = this.rest.split(/[)\]]/)[0];
    if (isNumeric(column) && /\d,0\d\d|\d,\d{3}\b.*, |, .*\d,\d{3}\b/.test(inside)) {
      throw new QueryError("In a list, write numbers with no commas inside them.");
    }
    while (!this.take(/^[)\]]/)) {
      if (!this.rest) throw new QueryError("A list is not closed.");
      const value = this.value(column, /^\s*(?:$|[,)\]])/);
      mask = union(mask, compared(column, "=", value, this.notes));
      this.take(/^,/);
    }
    return mask;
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
    const lower = this.rest.toLowerCase();
    // In a list, "a, b" is two levels if "a" is one, even though "a, b" may be a level too.
    const first = this.upTo(end);
    const isWhole = column.levels?.includes(first);
    let length = isWhole && end !== END ? first.length : 0;
    for (const level of length ? [] : (column.levels ?? [])) {
      if (level.length <= length || !lower.startsWith(level.toLowerCase())) continue;
      if (end.test(this.rest.slice(level.length))) length = level.length;
    }
    if (!length) {
      const otherColumn = /^[-+.\d]/.test(lower) ? null : this.column((after) => end.test(after));
      if (otherColumn) return { text: otherColumn.name, column: otherColumn };
    }
    const text = length ? this.rest.slice(0, length) : this.upTo(end);
    if (!text || (!length && /[<>=≤≥≠`"]/.test(text))) {
      throw new QueryError(`“${column.name}” needs one value here. Join tests by and, or or.`);
    }
    this.skip(text.length);
    return { text };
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

  /** Read words to look for in any column, or a column of true and false. */
  phrase() {
    const { rest } = this;
    const named = this.column((after) => END.test(after));
    if (named?.literal && named.levels.every((level) => /^(True|False)$/.test(level))) {
      this.tested = true;
      return compared(named, "=", { text: "True" }, []);
    }
    this.rest = rest;
    const quoted = QUOTED.exec(rest);
    const isQuoted = quoted && END.test(rest.slice(quoted[0].length));
    const text = isQuoted ? quoted[0] : this.upTo(END);
    if (!text || /^(and|or)(\s|$)/i.test(text)) throw new QueryError("A test is missing.");
    if (!isQuoted && TESTLIKE.test(text)) throw this.unknownTestError(text);
    this.skip(text.length);
    if (!isQuoted) this.words.push(text);
    const mask = rowsMentioning(this.data, isQuoted ? unquoted(text) : text);
    if (mask.includes(1)) return mask;
    const meant = this.columns.find(({ name }) =>
      `${text} `.toLowerCase().startsWith(`${name.toLowerCase()} `),
    );
    if (meant && !isQuoted) {
      throw new QueryError(`“${meant.name}” is a column. Test it with =, <, >, in or is missing.`);
    }
    this.notes.push(`No value holds ${isQuoted ? text : `“${text}”`}.`);
    return mask;
  }

  /**
   * Explain why something that looks like a test could not be read.
   * @param {string} test
   */
  unknownTestError(test) {
    const name = test.slice(0, test.search(TESTLIKE)).replace(/[`!]/g, "").trim();
    if (!name) return new QueryError(`“${test}” needs a column before it.`);
    const start = name.slice(0, 3).toLowerCase();
    const similar = this.columns.filter((column) => column.name.toLowerCase().startsWith(start));
    if (similar.some((column) => column.name === name)) {
      return new QueryError(`“${test}” is not a test that the search knows.`);
    }
    const hint = similar.length ? ` Did you mean “${similar[0].name}”?` : "";
    return new QueryError(`The page has no column “${name}”.${hint}`);
  }
}

/**
 * Strip the quotes from text, and read its escapes.
 * @param {string} text
 */
function unquoted(text) {
  /** @type {Record<string, string>} */
  const escapes = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f" };
  return text
    .slice(1, -1)
    .replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code, letter) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (escapes[letter] ?? letter),
    );
}

/** @param {Uint8Array} left @param {Uint8Array} right */
function intersection(left, right) {
  return left.map((passes, row) => passes & right[row]);
}

/** @param {Uint8Array} left @param {Uint8Array} right */
function union(left, right) {
  return left.map((passes, row) => passes | right[row]);
}

/** @param {Uint8Array} mask */
function negated(mask) {
  return mask.map((passes) => 1 - passes);
}
