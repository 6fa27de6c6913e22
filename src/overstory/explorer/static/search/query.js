/**
 * @file The grammar of the search box.
 *
 *     either := both ("or" both)*
 *     both   := one ("and" one)*
 *     one    := "not" one | "(" either ")" | test | words
 */

import { compared, isNumeric, mention, missing, QueryError, turned } from "./comparisons.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Value} from "./comparisons.js"
 */

const SIGN = /^(<=|>=|!=|<>|==|[<>=≤≥≠])/;
const NOTHING = "(?:missing|null|nan|na|none|empty|blank)";
const IS_MISSING = new RegExp(`^(?:is\\s+)?(not\\s+)?${NOTHING}(?![^\\s)&|])`, "i");
const METHOD = /^\.(?:is(?:na|null)|(not)(?:na|null))\(\)/;
const LIST = /^(not\s+)?in\s*[([]/i;
const WORDED = /^(?:is|between|contains)\s/i;
const END = /^\s*(?:$|[)&|])|^\s+(?:and|or)(?![^\s(])/i;
const QUOTED = /^(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|“[^”]*”)/;
/** What is surely a test, and so must not be taken for words to look for. */
const TESTLIKE = new RegExp(
  `[<>=≤≥≠]|(?:^|\\s)(?:not\\s+)?in\\s*[([]|(?:^|\\s)is\\s+(?:not\\s+)?${NOTHING}\\b|\\.\\w+\\(`,
  "i",
);

/** Every column that can be searched. @param {Data} data @returns {Column[]} */
export function searchable(data) {
  return [...data.columns, { name: "row", kind: "number", values: data.rowNumbers }];
}

/** @param {Data} data @param {string} text @returns {{mask: Uint8Array, notes: string[]}} */
export function evaluate(data, text) {
  const lower = text.toLowerCase();
  const isValue = (/** @type {Column} */ { levels, derived }) =>
    !derived && levels?.some((level) => level.toLowerCase() === lower);
  if (!TESTLIKE.test(text) && data.columns.some(isValue))
    return { mask: mention(data, text), notes: [] };
  const parser = new Parser(data, text);
  const mask = parser.either();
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
    this.rest = text.trim();
    this.columns = searchable(data);
    this.tested = false;
    /** @type {string[]} */
    this.words = [];
    /** @type {string[]} */
    this.notes = [];
  }

  /** @param {number} length */
  skip(length) {
    this.rest = this.rest.slice(length).trimStart();
  }

  /** @param {RegExp} pattern */
  take(pattern) {
    const found = pattern.exec(this.rest);
    if (found) this.skip(found[0].length);
    return found;
  }

  /** @returns {Uint8Array} */
  either() {
    let mask = this.both();
    while (this.take(/^(?:or(?![^\s(])|\|\|?)/i)) mask = joined(mask, this.both(), false);
    return mask;
  }

  both() {
    let mask = this.one();
    while (this.take(/^(?:and(?![^\s(])|&&?)/i)) mask = joined(mask, this.one(), true);
    return mask;
  }

  /** @returns {Uint8Array} */
  one() {
    const column = this.column((after) =>
      [SIGN, IS_MISSING, METHOD, LIST, WORDED].some((pattern) => pattern.test(after.trimStart())),
    );
    if (column) return this.test(column);
    if (this.take(/^(?:not(?![^\s(])|~|!(?!=))/i)) return negated(this.one());
    if (!this.take(/^\(/)) return this.backward() ?? this.phrase();
    const mask = this.either();
    if (!this.take(/^\)/)) throw new QueryError("A bracket is not closed.");
    return mask;
  }

  /** Take the longest name that the rest starts with. @param {(after: string) => boolean} follows */
  column(follows) {
    const { rest } = this;
    const ticked = /^`((?:[^`]|``)*)`/.exec(rest);
    const quoted = ticked ?? QUOTED.exec(rest);
    const text = ticked ? ticked[1].replaceAll("``", "`") : quoted ? unquoted(quoted[0]) : rest;
    const fitting = this.columns.filter(
      ({ name }) =>
        (quoted ? text : text.slice(0, name.length)).toLowerCase() === name.toLowerCase() &&
        follows(rest.slice((quoted?.[0] ?? name).length)),
    );
    const rank = (/** @type {Column} */ { name, derived }) =>
      4 * name.length + 2 * Number(text.startsWith(name)) + Number(!derived);
    const [best] = fitting.sort((a, b) => rank(b) - rank(a));
    if (best) this.skip((quoted?.[0] ?? best.name).length);
    return best;
  }

  /** @param {Column} column @returns {Uint8Array} */
  test(column) {
    const test = (/** @type {string} */ sign) =>
      compared(column, sign, this.value(column), this.notes);
    this.tested = true;
    let found = this.take(IS_MISSING) ?? this.take(METHOD);
    if (found) return negated(missing(column), !!found[1]);
    found = this.take(LIST);
    if (found) return negated(this.list(column), !!found[1]);
    found = this.take(/^is\s+(not\s)?/i);
    if (found) return test(found[1] ? "!=" : "=");
    if (this.take(/^contains\s/i)) return test("contains");
    if (!this.take(/^between\s/i)) return test(this.take(SIGN)[0]);
    const from = test(">=");
    if (!this.take(/^and\s/i)) throw new QueryError("Write: column between 1 and 5.");
    return joined(from, test("<="), true);
  }

  /** A test such as `20 < age`, or `20 < age < 30`. */
  backward() {
    const { rest } = this;
    const found = this.take(/^([-+.\d][-+.,:\de ]*?)\s*(<=|>=|!=|==|[<>=≤≥≠])/);
    const column = found && this.column((after) => END.test(after) || SIGN.test(after.trimStart()));
    if (!column) {
      this.rest = rest;
      return null;
    }
    this.tested = true;
    const mask = compared(column, turned(found[2]), { text: found[1] }, this.notes);
    return SIGN.test(this.rest) ? joined(mask, this.test(column), true) : mask;
  }

  /** @param {Column} column */
  list(column) {
    let mask = new Uint8Array(this.data.size);
    // With a space after some commas alone, the others may be parting thousands.
    const inside = this.rest.split(/[)\]]/)[0];
    if (isNumeric(column) && /\d,0\d\d|\d,\d{3}\b.*, |, .*\d,\d{3}\b/.test(inside))
      throw new QueryError("In a list, write numbers with no commas inside them.");
    while (!this.take(/^[)\]]/)) {
      if (!this.rest) throw new QueryError("A list is not closed.");
      const value = this.value(column, /^\s*(?:$|[,)\]])/);
      mask = joined(mask, compared(column, "=", value, this.notes), false);
      this.take(/^,/);
    }
    return mask;
  }

  /** One of a column's own values, another column, or any text. @param {Column} column @returns {Value} */
  value(column, end = END) {
    const quoted = this.take(QUOTED);
    if (quoted) return { text: unquoted(quoted[0]), quoted: true };
    const lower = this.rest.toLowerCase();
    let length = 0;
    for (const level of column.levels ?? []) {
      if (level.length <= length || !lower.startsWith(level.toLowerCase())) continue;
      if (end.test(this.rest.slice(level.length))) length = level.length;
    }
    if (!length) {
      const other = /^[-+.\d]/.test(lower) ? null : this.column((after) => end.test(after));
      if (other) return { text: other.name, column: other };
    }
    const text = length ? this.rest.slice(0, length) : this.upTo(end);
    if (!text || (!length && /[<>=≤≥≠`"]/.test(text)))
      throw new QueryError(`“${column.name}” needs one value here. Join tests by and, or or.`);
    this.skip(text.length);
    return { text };
  }

  /** The text before an end that is outside any brackets of its own. @param {RegExp} end */
  upTo(end) {
    let at = 0;
    for (let depth = 0; at < this.rest.length && (depth || !end.test(this.rest.slice(at))); at++)
      depth += Number(this.rest[at] === "(") - Number(this.rest[at] === ")");
    return this.rest.slice(0, at);
  }

  /** Words to look for in any column, or a column of true and false. */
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
    if (!isQuoted && TESTLIKE.test(text)) throw this.unknown(text);
    this.skip(text.length);
    if (!isQuoted) this.words.push(text);
    const mask = mention(this.data, isQuoted ? unquoted(text) : text);
    if (mask.includes(1)) return mask;
    const meant = this.columns.find(({ name }) =>
      `${text} `.toLowerCase().startsWith(`${name.toLowerCase()} `),
    );
    if (meant && !isQuoted)
      throw new QueryError(`“${meant.name}” is a column. Test it with =, <, >, in or is missing.`);
    this.notes.push(`No value holds ${isQuoted ? text : `“${text}”`}.`);
    return mask;
  }

  /** @param {string} test */
  unknown(test) {
    const name = test.slice(0, test.search(TESTLIKE)).replace(/[`!]/g, "").trim();
    if (!name) return new QueryError(`“${test}” needs a column before it.`);
    const start = name.slice(0, 3).toLowerCase();
    const near = this.columns.filter((one) => one.name.toLowerCase().startsWith(start));
    if (near.some((one) => one.name === name))
      return new QueryError(`“${test}” is not a test that the search knows.`);
    const hint = near.length ? ` Did you mean “${near[0].name}”?` : "";
    return new QueryError(`The page has no column “${name}”.${hint}`);
  }
}

/** @param {string} text */
function unquoted(text) {
  /** @type {Record<string, string>} */
  const escapes = { n: "\n", t: "\t", r: "\r" };
  return text
    .slice(1, -1)
    .replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code, letter) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (escapes[letter] ?? letter),
    );
}

/** @param {Uint8Array} mask @param {Uint8Array} other @param {boolean} both */
function joined(mask, other, both) {
  return mask.map((one, row) => (both ? one & other[row] : one | other[row]));
}

/** @param {Uint8Array} mask */
function negated(mask, wanted = true) {
  return wanted ? mask.map((one) => 1 - one) : mask;
}
