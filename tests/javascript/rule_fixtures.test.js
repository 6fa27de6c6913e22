/** @file Hold the page's rule search to the fixtures of `test_rule_fixtures.py`. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { findRule } from "../../src/overstory/explorer/static/search/rule_search.js";
import { asSearch } from "../../src/overstory/explorer/static/search/terms.js";
import { rowsOf, selectionOf, table } from "./tables.js";

const { cases, tables } = JSON.parse(readFileSync(new URL("rule_fixtures.json", import.meta.url)));

function unpacked({ values, array, ...column }, repeats) {
  const Numbers = globalThis[`${array[0].toUpperCase()}${array.slice(1)}Array`];
  const repeated = Array(repeats).fill(values).flat();
  return { ...column, values: Numbers.from(repeated, (value) => value ?? Number.NaN) };
}

for (const { about, table: name, repeats, selected, rule: wanted, matched } of cases) {
  test(about, () => {
    const data = table(tables[name].map((column) => unpacked(column, repeats)));
    const selection = selectionOf(data.size, (row) => selected[row % selected.length] === "1");
    const rest = Int32Array.from(rowsOf(selection.mask.map((inside) => 1 - inside)));
    const rule = findRule(data.columns, selection, rest);
    const text = rule.terms.map(asSearch).join(" and ");
    assert.deepEqual({ text, ...rule.heldOut, baseline: rule.baseline, fits: rule.fits }, wanted);
    assert.equal(rule.matched, matched);
    if (text) assert.equal(rowsOf(evaluate(data, text).mask).length, matched);
  });
}
