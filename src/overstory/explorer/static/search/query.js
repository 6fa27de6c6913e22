/**
 * @file The grammar of the search box.
 *
 *     disjunction := conjunction ("or" conjunction)*
 *     conjunction := operand ("and" operand)*
 *     operand     := "not" operand | "(" disjunction ")" | test | "row" number | words
 *
 * The parser builds no tree: each rule returns a mask, with 1 for each row that passes.
 */

import { folded, isLevel } from "../core/spelling.js";
import { counted, whole } from "../core/words.js";
import { beginsTest, ColumnTest, SIGN, signOf } from "./column_tests.js";
import { compared, meansMissing, QueryError } from "./comparisons.js";
import { intersection, missingRows, negated, sizeOf, union } from "./masks.js";
import { isPhrase, isValue, mentionsOf, noteMentions } from "./mentions.js";
import { isNumber } from "./numbers.js";
import { END, QUOTED, Reader, unquoted } from "./reader.js";
import { absentNote } from "./wording.js";

/** @import {Column, Data} from "../core/payload.js" */

const NOT = /^(?:not(?![^\s(])|~|!(?!=))/i;
const ROW = /^row\s*#?\s*(\d[\d,]*)$/i;
/** As `END`, but the & of "R&D" is part of a word. */
const END_OF_WORDS = /^\s*(?:$|[)|]|&&|&(?!\p{L}))|^\s+(?:&|(?:and|or)(?![^\s(]))/iu;
/** What is surely a test, and so must not be taken for words to look for. */
const TESTLIKE =
  /[<>=≤≥≠]|(?:^|\s)(?:is\s+)?(?:not\s+)?in\s*[([]|(?:^|\s)is\s+(?:not\s+)?(?:missing|null|nan|na|none|empty|blank)\b|\.\w+\(|\scontains\s*["“]/i;

/**
 * Every column that can be searched. The last has the rows' numbers.
 * @param {Data} data
 * @returns {Column[]}
 */
export function searchable(data) {
  return [...data.columns, { name: "row", kind: "number", values: data.rowNumbers }];
}

/**
 * Return 1 for each row that a search finds, and remarks on how it was read.
 * @param {Data} data
 * @param {string} text
 * @returns {{mask: Uint8Array, notes: string[]}}
 */
export function evaluate(data, text) {
  const parser = new Parser(data, text);
  const mask = parser.search();
  const notes = [...parser.reader.notes];
  if (data.isSample) {
    notes.push(
      `The page holds a sample of the table, so only its ${whole(data.size)} rows are searched.`,
    );
  }
  return { mask, notes };
}

class Parser {
  /** @param {Data} data @param {string} text */
  constructor(data, text) {
    this.data = data;
    this.tableColumns = data.columns.filter((column) => !column.derived);
    this.reader = new Reader(searchable(data), text);
    /** @type {ColumnTest[]} */
    this.tests = [];
    /**
     * What to say of the first unquoted words, if the search turns out to have a test too.
     * @type {QueryError|null}
     */
    this.strayWordsError = null;
    /**
     * The test just before the last "and" or "or", if no bracket or words have come since.
     * @type {ColumnTest|null}
     */
    this.previous = null;
    this.joiner = "";
    this.hasNot = false;
  }

  search() {
    const { reader } = this;
    const text = reader.rest;
    // A value such as "Trinidad and Tobago" is looked for whole, though it holds a keyword.
    if (!TESTLIKE.test(text) && isValue(this.tableColumns, text)) return this.mentioning(text);
    try {
      const mask = this.disjunction();
      if (reader.rest)
        throw new QueryError(`“${reader.rest}” is left over. Join tests by and, or or.`);
      if (this.tests.length && this.strayWordsError) throw this.strayWordsError;
      this.noteMissing(mask);
      if (this.tests.length || !isValue(this.data.columns, text)) return mask;
    } catch (error) {
      if (!(error instanceof QueryError && isValue(this.data.columns, text))) throw error;
    }
    // It is no test, but a value such as ">50K", or the name of a region.
    reader.notes.clear();
    return this.mentioning(text);
  }

  /** @returns {Uint8Array} */
  disjunction() {
    let mask = this.conjunction();
    while (this.reader.take(/^(?:or(?![^\s(])|\|\|?)/i)) {
      this.joiner = "or";
      mask = union(mask, this.conjunction());
    }
    return mask;
  }

  conjunction() {
    let mask = this.operand();
    while (this.reader.take(/^(?:and(?![^\s(])|&&?)/i)) {
      this.joiner = "and";
      mask = intersection(mask, this.operand());
    }
    return mask;
  }

  /** @returns {Uint8Array} */
  operand() {
    const { reader } = this;
    const column = reader.column(beginsTest);
    if (column) return this.test(column);
    if (NOT.test(reader.rest)) return this.negation();
    if (!reader.take(/^\(/))
      return this.reversedTest() ?? this.truth() ?? this.row() ?? this.phrase();
    this.previous = null;
    const mask = this.disjunction();
    if (!reader.take(/^\)/)) throw new QueryError("A bracket is not closed.");
    return mask;
  }

  /**
   * Read what follows a column's name.
   * @param {Column} column
   */
  test(column) {
    const { columns, notes } = this.reader;
    if (column !== columns.at(-1) && folded(column.name) === "row") {
      notes.add(
        `“${column.name}” is the table's own column. For a row by its number, write: Row 12`,
      );
    }
    return this.begin(column).read();
  }

  /** @param {Column} column */
  begin(column) {
    this.previous = new ColumnTest(this.reader, column);
    this.tests.push(this.previous);
    return this.previous;
  }

  /** Read "not" and what it negates, or else words that begin with it, such as "Not started". */
  negation() {
    const { data, reader } = this;
    const text = reader.upTo(END_OF_WORDS);
    const words = text.replace(NOT, "").trim();
    const { rest } = reader;
    reader.take(NOT);
    const afterNot = reader.rest;
    const isOfWords =
      words &&
      !/^["'“‘`(]/.test(words) &&
      !NOT.test(words) &&
      !TESTLIKE.test(words) &&
      !reader.column((after, column) => END.test(after) || beginsTest(after, column)) &&
      !ROW.test(words);
    if (isOfWords || (words && isValue(this.tableColumns, text))) {
      const [closest] = mentionsOf(data, words, true);
      const canNegate = closest && !closest.way.isLoose;
      if (!canNegate || isPhrase(this.tableColumns, text)) {
        reader.rest = rest;
        const mask = this.phrase();
        if (canNegate) reader.notes.add(`For the rows without “${words}”, write: not "${words}"`);
        return mask;
      }
      reader.notes.add(`“not” takes the rows without “${words}”.`);
    }
    reader.rest = afterNot;
    this.hasNot = true;
    return negated(this.operand());
  }

  /** Read a test such as `20 < age` or `20 < age < 30`, or return null if none comes next. */
  reversedTest() {
    const { reader } = this;
    const { rest } = reader;
    const match = reader.take(/^([-+−.\d][-+.,:/\deTZ ]*?)\s*(<=|>=|!=|==|[<>=≤≥≠])/);
    const column =
      match && reader.column((after) => END.test(after) || SIGN.test(after.trimStart()));
    if (!column) {
      reader.rest = rest;
      return null;
    }
    const test = this.begin(column);
    const mirrored = signOf(match[2]).replace(/[<>]/, (angle) => (angle === "<" ? ">" : "<"));
    const mask = compared(column, mirrored, { text: match[1] }, reader.notes);
    return SIGN.test(reader.rest) ? intersection(mask, test.read()) : mask;
  }

  /** Read the name of a column of true and false, or return null if none comes next. */
  truth() {
    /** @param {Column} column */
    const isBoolean = ({ literal, levels }) =>
      literal && levels.every((level) => /^(True|False)$/.test(level));
    const column = this.reader.column((after, named) => END.test(after) && isBoolean(named));
    if (!column) return null;
    this.begin(column);
    return compared(column, "=", { text: "True" }, new Set());
  }

  /** Read a row's number as its card gives it, or return null if none comes next. */
  row() {
    const { reader } = this;
    const text = reader.upTo(END);
    const [, number] = ROW.exec(text) ?? [];
    if (!number || isValue(this.tableColumns, text)) return null;
    reader.skip(text.length);
    const { column } = this.begin(reader.columns.at(-1));
    return compared(column, "=", { text: number }, reader.notes);
  }

  /** Read words to look for in any column. */
  phrase() {
    const { reader } = this;
    const quoted = QUOTED.exec(reader.rest);
    const isQuoted = Boolean(quoted) && END.test(reader.rest.slice(quoted[0].length));
    const typed = isQuoted ? quoted[0] : reader.upTo(END_OF_WORDS);
    const text = isQuoted ? unquoted(typed) : typed;
    if (!text.trim() || (!isQuoted && /^(and|or)(\s|$)/i.test(text))) {
      throw new QueryError("A test is missing.");
    }
    if (!isQuoted && TESTLIKE.test(text) && !isPhrase(this.tableColumns, text))
      throw this.unknownTestError(text);
    if (!quoted && /^["“‘]/.test(text)) throw new QueryError("A quotation mark is not closed.");
    if (isQuoted && this.continuesTest(text)) throw this.notATestError(text);
    reader.skip(typed.length);
    if (!isQuoted) this.strayWordsError ??= this.notATestError(text);
    this.previous = null;
    return this.mentioning(text, isQuoted);
  }

  /**
   * Whether quoted words seem to be one more value of the last test, as in `town = "Ayr" or "Bath"`.
   * @param {string} text
   */
  continuesTest(text) {
    const last = this.previous;
    if (!last || last.form === "other") return false;
    if (this.joiner === "or" || isLevel(last.column, text)) return true;
    return last.form === "contains" && isPhrase([last.column], text);
  }

  /** @param {string} text @param {boolean} isQuoted */
  mentioning(text, isQuoted = false) {
    const { data, reader } = this;
    const found = mentionsOf(data, text, isQuoted);
    const [closest] = found;
    const startsWord = (/** @type {string} */ after) => /^(?![\p{L}\p{N}])/u.test(after);
    const named = !isQuoted && new Reader(reader.columns, text).column(startsWord);
    if (named && (!closest || closest.way.isLoose)) {
      throw new QueryError(
        `“${named.name}” is a column. Test it with =, <, >, in, contains or is missing. To look for the words, put them in quotes.`,
      );
    }
    if (!isQuoted && meansMissing(text) && (!closest || closest.way.isLoose)) {
      throw new QueryError("For missing values, name their column, as in: age is missing");
    }
    noteMentions(data, text, found, reader.notes);
    if (!closest && !isQuoted && /\s/.test(text) && !/\d/.test(text)) {
      reader.notes.add("To look for words in different columns, join them by and.");
    }
    return closest?.mask ?? new Uint8Array(data.size);
  }

  /**
   * Say how many rows are there only as a missing value passes a negation, which is easy to forget.
   * @param {Uint8Array} mask
   */
  noteMissing(mask) {
    const asked = this.tests.filter((test) => test.isOfMissing).map((test) => test.column);
    const negating = this.tests.filter((test) => test.isNegated || this.hasNot);
    for (const column of new Set(negating.map((test) => test.column))) {
      const count = asked.includes(column) ? 0 : sizeOf(intersection(mask, missingRows(column)));
      if (count) {
        this.reader.notes.add(
          `The matches include ${counted(count, "row")} in which “${column.name}” is missing.`,
        );
      }
    }
  }

  /**
   * Explain why words cannot stand beside a test.
   * @param {string} text
   */
  notATestError(text) {
    const last = this.previous;
    const fits = last && (last.form === "contains" || isLevel(last.column, text) || isNumber(text));
    const longer = fits && last.withAnother(text);
    if (longer) return new QueryError(`“${text}” is not a test. Name its column, as in: ${longer}`);
    const orQuote = this.continuesTest(text) ? "" : ", or put it in quotes to look for it";
    return new QueryError(`“${text}” is not a test. Name its column${orQuote}.`);
  }

  /**
   * Explain why something that looks like a test could not be read.
   * @param {string} test
   */
  unknownTestError(test) {
    const name = test.slice(0, test.search(TESTLIKE)).replace(/[`!]/g, "").trim();
    if (!name) return new QueryError(`“${test}” needs a column before it.`);
    const start = folded(name).slice(0, 3);
    const similar = this.reader.columns.filter((column) => folded(column.name).startsWith(start));
    if (similar.some((column) => folded(column.name) === folded(name))) {
      return new QueryError(`“${test}” is not a test that the search knows.`);
    }
    const hint = similar.length ? ` Did you mean “${similar[0].name}”?` : "";
    return new QueryError(`The page has no column “${name}”.${hint}${absentNote(this.data)}`);
  }
}
