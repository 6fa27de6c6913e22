/** @file The grammar of a test of one column: whatever may follow its name. */

import { isLevel } from "../core/spelling.js";
import {
  compared,
  containing,
  during,
  MISSING_WORD,
  QueryError,
  withoutValue,
} from "./comparisons.js";
import { intersection, missingRows, negated, union } from "./masks.js";
import { isNumeric } from "./numbers.js";
import { END, QUOTED } from "./reader.js";
import { nameInRule, valueInRule } from "./terms.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Value} from "./comparisons.js"
 * @import {Reader} from "./reader.js"
 */

export const SIGN = /^(<=|>=|!=|<>|==|[<>=≤≥≠])/;
/** @type {Record<string, string>} */
const SPELLINGS = { "==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=" };
/** @type {[RegExp, string][]} */
const WORDED_SIGNS = [
  [/^(?:above|over|after|(?:more|greater)\s+than)\s/i, ">"],
  [/^(?:below|under|before|(?:less|fewer)\s+than)\s/i, "<"],
  [/^(?:at\s+least|since)\s/i, ">="],
  [/^at\s+most\s/i, "<="],
];
const IS = /^is(?=\s|n['’]t\s)/i;
const NOT = /^(?:not|n['’]t)\s/i;
const MISSING = new RegExp(`^${MISSING_WORD}(?![^\\s)&|])`, "i");
const METHOD = /^\.(?:is(?:na|null)|(not)(?:na|null))\(\)/;
const LIST = /^in\s*[([]/i;
const IN_LIST_END = /^\s*(?:$|[,)\]])/;
const BETWEEN = /^between\s/i;
const DURING = /^(?:in|on|during)\s+(?=["'“‘]?\d)/i;
const CONTAINS = /^(?:contains|(does\s+not|doesn['’]t)\s+contain)(?=[\s"'“‘])/i;
/** The two ends of `contains` in a rule's query for pandas. */
const PANDAS_CONTAINS = /^(?:\.astype\("object"\))?\.str\.lower\(\)\.str\.contains\(/;
const PANDAS_OPTIONS = /^,\s*regex=False,\s*na=False\)/;

/**
 * A sign as `compared` takes it.
 * @param {string} typed
 */
export function signOf(typed) {
  return SPELLINGS[typed] ?? typed;
}

/** @param {Column} column */
function hasOrder(column) {
  return !column.levels || column.ranked || column.inOrder || isNumeric(column);
}

/**
 * Whether the text after a column's name begins a test of it.
 * @param {string} after
 * @param {Column} column
 */
export function beginsTest(after, column) {
  const text = after.trimStart();
  if ([SIGN, METHOD, PANDAS_CONTAINS].some((pattern) => pattern.test(text))) return true;
  // A word must not run on from the name, or "China" would be "Chi" and "na".
  if (text === after && /[\p{L}\p{N}]$/u.test(column.name)) return false;
  const patterns = [IS, MISSING, LIST, BETWEEN, CONTAINS];
  if (column.kind === "date") patterns.push(DURING);
  if (hasOrder(column)) patterns.push(...WORDED_SIGNS.map(([pattern]) => pattern));
  return patterns.some((pattern) => pattern.test(text.replace(/^not\s+/i, "")));
}

export class ColumnTest {
  /** @param {Reader} reader @param {Column} column */
  constructor(reader, column) {
    this.reader = reader;
    this.column = column;
    this.notes = reader.notes;
    /** Whether it says what the value is not. */
    this.isNegated = false;
    /** Whether it asks about missing values. */
    this.isOfMissing = false;
    /** @type {"equals"|"contains"|"other"} */
    this.form = "other";
    /**
     * The values that it names, as a search would write them.
     * @type {string[]}
     */
    this.values = [];
  }

  /** Read the test, and return 1 for each row that passes it. */
  read() {
    const mask = this.affirmed();
    return this.isNegated ? negated(mask) : mask;
  }

  /** Read the test, and return the rows that would pass it if it had no "not". */
  affirmed() {
    const { reader, column, notes } = this;
    const method = reader.take(METHOD);
    if (method) {
      this.isNegated = Boolean(method[1]);
      this.isOfMissing = true;
      return missingRows(column);
    }
    if (reader.take(PANDAS_CONTAINS)) {
      const mask = this.contains();
      if (reader.take(PANDAS_OPTIONS)) return mask;
      throw new QueryError(`Write: ${nameInRule(column.name)} contains "word"`);
    }
    const sign = reader.take(SIGN);
    if (sign) return this.signed(signOf(sign[0]));

    const hasIs = Boolean(reader.take(IS));
    if (hasIs && this.isLevelNext()) return this.levelAfterIs();
    this.isNegated = Boolean(reader.take(NOT));
    if (hasIs && this.isLevelNext()) return this.equals();
    const missing = reader.take(MISSING);
    if (missing) {
      this.isOfMissing = true;
      if (/^missing$/i.test(missing[0])) return withoutValue(column, notes);
      return compared(column, "=", { text: missing[0] }, notes);
    }
    if (reader.take(LIST)) return this.list();
    if (reader.take(BETWEEN)) return this.between();
    if (column.kind === "date" && reader.take(DURING)) {
      return during(column, reader.value(column).text, notes);
    }
    const contains = reader.take(CONTAINS);
    if (contains) {
      if (contains[1]) this.isNegated = !this.isNegated;
      return this.contains();
    }
    for (const [pattern, worded] of hasOrder(column) ? WORDED_SIGNS : []) {
      if (reader.take(pattern)) return this.signed(worded);
    }
    if (SIGN.test(reader.rest)) return this.signedAfterIs();
    return this.isNegated ? this.equalsAfterNot() : this.equals();
  }

  /** Whether a level comes next, other than the words with which a rule asks for missing values. */
  isLevelNext() {
    const { reader } = this;
    const length = reader.levelLength(this.column);
    return length > 0 && !/^(not\s+)?missing$/i.test(reader.rest.slice(0, length));
  }

  /** Read the level in a test such as `status is Not started`. */
  levelAfterIs() {
    const { reader, column } = this;
    const text = reader.rest.slice(0, reader.levelLength(column));
    const opposite = text.replace(NOT, "").trim();
    if (opposite !== text && isLevel(column, opposite)) {
      this.notes.add(
        `“${text}” is read as a value. For all but “${opposite}”, write: ${nameInRule(column.name)} != ${valueInRule(opposite)}`,
      );
    }
    return this.equals();
  }

  /** After "is not", a misspelt "Not started" would pass every row. */
  equalsAfterNot() {
    const { reader, column } = this;
    const { rest } = reader;
    const value = reader.value(column);
    if (column.levels && !isNumeric(column) && !value.column && !column.literal) {
      if (!isLevel(column, value.text)) {
        throw new QueryError(`“${column.name}” is never “${value.text}”, nor “not ${value.text}”.`);
      }
    }
    reader.rest = rest;
    return this.equals();
  }

  signedAfterIs() {
    const sign = signOf(this.reader.take(SIGN)[0]);
    if (this.isNegated) throw new QueryError(`Write “not” before “${this.column.name}”.`);
    return this.signed(sign);
  }

  /** @param {string} sign @returns {Uint8Array} */
  signed(sign) {
    const { reader, column } = this;
    if (sign === "!=") this.isNegated = true;
    if (sign === "=" || sign === "!=") return this.equals();
    return compared(column, sign, reader.value(column), this.notes);
  }

  /** @returns {Uint8Array} */
  equals() {
    const { reader, column } = this;
    // pandas takes `town == ["Ayr", "Bath"]` for a list.
    if (!reader.levelLength(column) && reader.take(/^[([]/)) return this.list();
    const value = reader.value(column);
    const parts = value.text.split(/\s*[,/;]\s*/);
    const isList = parts.length > 1 && parts.every((part) => isLevel(column, part));
    if (isList && !value.quoted && !column.literal && !isLevel(column, value.text)) {
      throw new QueryError(`For several values, write: ${this.asList(parts.map(valueInRule))}`);
    }
    return this.equalTo(value);
  }

  /** @param {Value} value */
  equalTo(value) {
    this.form = "equals";
    this.values.push(valueInRule(value.text));
    if (!value.quoted && MISSING.test(value.text)) this.isOfMissing = true;
    return compared(this.column, "=", value, this.notes);
  }

  /** Read the values of a list, after its opening bracket. */
  list() {
    const { reader, column } = this;
    const inside = reader.rest.split(/[)\]]/)[0];
    if (isNumeric(column) && /\d,\d{3}\b/.test(inside)) {
      // A comma may mark thousands if it is before a leading 0, or if others have a space after them.
      if (/\d,0\d\d|, /.test(inside)) {
        throw new QueryError("In a list, write numbers with no commas inside them.");
      }
      this.notes.add("Each comma in the list is read as parting two numbers.");
    }
    /** @type {Uint8Array} */
    let mask;
    do {
      if (!reader.rest) throw new QueryError("A list is not closed.");
      const value = reader.value(column, IN_LIST_END);
      const isJoined =
        !value.quoted && /\s(and|or)\s/i.test(value.text) && !isLevel(column, value.text);
      if (isJoined || !IN_LIST_END.test(reader.rest)) {
        throw new QueryError("Put commas between the values of a list.");
      }
      mask = mask ? union(mask, this.equalTo(value)) : this.equalTo(value);
      reader.take(/^,/);
    } while (!reader.take(/^[)\]]/));
    return mask;
  }

  between() {
    const { reader, column } = this;
    const fromLow = this.signed(">=");
    if (!reader.take(/^and\s/i))
      throw new QueryError(`Write: ${nameInRule(column.name)} between 1 and 5`);
    return intersection(fromLow, this.signed("<="));
  }

  contains() {
    const { reader, column } = this;
    if (/^["'“‘]/.test(reader.rest) && !QUOTED.test(reader.rest)) {
      throw new QueryError("A quotation mark is not closed.");
    }
    const { text } = reader.value(column, END);
    this.form = "contains";
    return containing(column, text, this.notes);
  }

  /** @param {string[]} values */
  asList(values) {
    return `${nameInRule(this.column.name)} ${this.isNegated ? "not in" : "in"} (${values.join(", ")})`;
  }

  /**
   * How to write this test with one more value, or nothing if it takes only one.
   * @param {string} text
   */
  withAnother(text) {
    if (this.form === "equals") return this.asList([...this.values, valueInRule(text)]);
    const contains = `${nameInRule(this.column.name)} contains ${JSON.stringify(text)}`;
    return this.form === "contains" ? contains : "";
  }
}
