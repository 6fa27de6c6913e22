/** @file Print the rows that searches choose, for `tests/explanation/test_text_rules.py`. */

import { readFileSync } from "node:fs";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { STOP_WORDS, wordsOf } from "../../src/overstory/explorer/static/search/rule_words.js";
import { rowsOf, table } from "./tables.js";

const { columns, searches, texts } = JSON.parse(readFileSync(0, "utf8"));
const data = table(
  columns.map((column) => ({ ...column, values: Int32Array.from(column.values) })),
);
const rows = searches.map((search) => rowsOf(evaluate(data, search).mask));
const answer = { rows, words: texts.map(wordsOf), stopWords: [...STOP_WORDS] };
process.stdout.write(JSON.stringify(answer));
