/** @file Print what the page makes of tables, for `tests/explanation/test_rule_agreement.py`. */

import { createInterface } from "node:readline";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { findRule } from "../../src/overstory/explorer/static/search/rule_search.js";
import { asPandas, asSearch } from "../../src/overstory/explorer/static/search/terms.js";
import { rowsOf, selectionOf, table } from "./tables.js";

function unpacked({ values, array, ...column }) {
  const Numbers = globalThis[`${array[0].toUpperCase()}${array.slice(1)}Array`];
  return { ...column, values: Numbers.from(values, (value) => value ?? Number.NaN) };
}

function chosen(data, text) {
  try {
    return text ? rowsOf(evaluate(data, text).mask) : null;
  } catch (error) {
    return error.message;
  }
}

function answer(data, { text, selected }) {
  const selection = selectionOf(data.size, (row) => selected[row]);
  const rest = Int32Array.from(rowsOf(selection.mask.map((inside) => 1 - inside)));
  const { terms, matched } = findRule(data.columns, selection, rest);
  const ownText = terms.map(asSearch).join(" and ");
  const query = terms.map(asPandas).join(" and ");
  return {
    rows: chosen(data, text),
    own: { text: ownText, query, matched },
  };
}

// Each line is a table and its questions, and gets a line of answers.
for await (const line of createInterface({ input: process.stdin })) {
  const { columns, asked } = JSON.parse(line);
  const data = table(columns.map(unpacked));
  process.stdout.write(`${JSON.stringify(asked.map((question) => answer(data, question)))}\n`);
}
