import assert from "node:assert/strict";
import { test } from "node:test";
import { findRule } from "../../src/overstory/explorer/static/search/rule_search.js";
import { asSearch } from "../../src/overstory/explorer/static/search/terms.js";
import { category, numbers, rowsOf, selectionOf, sequence } from "./tables.js";

function ruleFor(columns, wanted) {
  const selection = selectionOf(columns[0].values.length, wanted);
  const rest = Int32Array.from(rowsOf(selection.mask.map((selected) => 1 - selected)));
  const { terms, matched, precision, recall } = findRule(columns, selection, rest);
  return { terms: terms.map(asSearch).sort(), matched, precision, recall };
}

// Each of the 20 ages occurs once in each of the 5 towns.
const ages = sequence(100).map((row) => 5 * (row % 20) + 2);
const towns = sequence(100).map((row) => "ABCDE"[Math.floor(row / 20)]);
const columns = [numbers("age", ages), category("town", towns)];

test("a bound is the roundest number in the gap", () => {
  const rule = ruleFor(columns, (row) => ages[row] >= 62);
  assert.deepEqual(rule, { terms: ["age > 60"], matched: 40, precision: 1, recall: 1 });
});

test("a band and a set of levels take three terms", () => {
  const rule = ruleFor(
    columns,
    (row) => ages[row] > 30 && ages[row] < 70 && "BD".includes(towns[row]),
  );
  assert.deepEqual(rule.terms, ["age < 70", "age > 30", "town in (B, D)"]);
  assert.equal(rule.matched, 16);
});

test("one level is excluded, in place of listing four", () => {
  assert.deepEqual(ruleFor(columns, (row) => towns[row] !== "C").terms, ["town != C"]);
});

test("being missing is a term", () => {
  const height = numbers(
    "height",
    ages.map((age, row) => (row % 7 ? age : Number.NaN)),
  );
  assert.deepEqual(ruleFor([...columns, height], (row) => row % 7 === 0).terms, [
    "height is missing",
  ]);
});

test("a stray row costs recall or precision, and gets no term", () => {
  const rule = ruleFor(columns, (row) => (towns[row] === "A" && row !== 9) || row === 50);
  assert.deepEqual(rule, { terms: ["town = A"], matched: 20, precision: 0.95, recall: 0.95 });
});

test("no rule is given when no column helps", () => {
  assert.deepEqual(ruleFor([columns[1]], (row) => row % 2 === 0).terms, []);
});

test("a rule knows whether it was learnt on a sample", () => {
  const learnt = (size) => {
    const selection = selectionOf(size, (row) => row < 300);
    const rest = Int32Array.from(sequence(size).slice(300));
    const { isFromSample, learntFrom } = findRule([numbers("x", sequence(size))], selection, rest);
    return [isFromSample, learntFrom];
  };
  assert.deepEqual(learnt(900), [false, 600]);
  assert.deepEqual(learnt(9000), [true, 3534]);
});

test("a rule that is learnt on a sample is measured on every row", () => {
  const digit = numbers(
    "digit",
    sequence(20_000).map((row) => row % 10),
  );
  const rule = ruleFor([digit], (row) => row % 10 < 3);
  assert.deepEqual(rule, { terms: ["digit < 3"], matched: 6000, precision: 1, recall: 1 });
});
