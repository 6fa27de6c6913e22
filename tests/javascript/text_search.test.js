/** @file Searching free text, and what the box offers to finish. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { suggestionsFor } from "../../src/overstory/explorer/static/search/suggestions.js";
import { category, numbers, rowsOf, table } from "./tables.js";

const texts = ["A Refund, please", 'He said "salt and pepper"', null, "Don't refuse a refund"];
const data = table([
  category("review", texts, { kind: "text", prose: true }),
  numbers("rating", [1, 2, 3, 4]),
]);

for (const [search, rows] of [
  ['review contains "REFUND"', [0, 3]],
  ["review contains refund", [0, 3]],
  ['review contains"refund"', [0, 3]],
  ["review contains 'refund'", [0, 3]],
  ["review contains “refund”", [0, 3]],
  ["review contains ‘refund’ and rating > 1", [3]],
  ["review contains don't", [3]],
  ['review contains "\\"salt and"', [1]],
  ["review contains '\"salt and'", [1]],
  ['not review contains "refund"', [1, 2]],
  ['review not contains "refund"', [1, 2]],
  ['review does not contain "refund"', [1, 2]],
]) {
  test(`${search} chooses its rows`, () => {
    assert.deepEqual(rowsOf(evaluate(data, search).mask), rows);
  });
}

for (const [search, message] of [
  ['review contains "refund', /not closed/],
  ['review contains “refund"', /not closed/],
  ['secret contains "refund"', /no column “secret”/],
  ['rating contains "1"', /does not hold text/],
  ['review.str.lower().str.contains("a|b")', /Write: review contains/],
]) {
  test(`${search} is refused`, () => assert.throws(() => evaluate(data, search), message));
}

test("a search of texts that were cut says so", () => {
  const search = "review contains salt or review contains refund";
  assert.deepEqual(evaluate(data, search).notes, []);
  assert.equal(evaluate(table([{ ...data.columns[0], cutAt: 30 }]), search).notes.length, 1);
});

function completed(typed) {
  const { offered, replaced, written } = suggestionsFor(data.columns, typed);
  return offered.map((choice) => typed.slice(0, typed.length - replaced) + written(choice));
}

test("the name of a text is completed with contains, and then its commonest words", () => {
  assert.deepEqual(completed("rating > 1 and rev"), ["rating > 1 and review contains "]);
  assert.deepEqual(completed("rat"), ["rating "]);
  const words = ['review contains "refund" ', 'review contains "refuse" '];
  for (const start of ['"Ref', "ref", "“ref"]) {
    assert.deepEqual(completed(`review contains ${start}`), words);
  }
});

test("no name is offered inside quotes, and no word after them", () => {
  assert.deepEqual(completed('review contains "salt and r'), []);
  assert.deepEqual(completed('review contains "refund"'), []);
  assert.deepEqual(completed("review contains don't and rat").length, 1);
});
