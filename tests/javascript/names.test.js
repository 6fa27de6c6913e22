import assert from "node:assert/strict";
import { test } from "node:test";
import { abridged, linesOf, termsOf } from "../../src/overstory/explorer/static/core/names.js";
import { briefValue } from "../../src/overstory/explorer/static/core/words.js";
import { mixBesideAll } from "../../src/overstory/explorer/static/panels/mix.js";
import { category } from "./tables.js";

const LONG = "payment method in (bank transfer, credit card, mailed check, cash)";

test("a name splits at no comma inside brackets or quotes", () => {
  for (const terms of [
    ["plan in (a, b)", "age > 3", "…"],
    ['town = "Ayr, (north"', "age > 3"],
    ["band = (0, 5]", 'size = 5"', "smile :)", "b"],
  ]) {
    assert.deepEqual(termsOf(terms.join(", ")), terms);
  }
});

test("a name is wrapped and shortened between its terms", () => {
  assert.deepEqual(linesOf(`a > 1, b < 2, ${LONG}, …`, 22), ["a > 1, b < 2", `${LONG}, …`]);
  assert.equal(abridged(`a > 1, ${LONG}`, 22), "a > 1, …");
  const column = { ...category("Region", [`${LONG}, a > 1`]), derived: "Region" };
  assert.equal(briefValue(column, 0), `${LONG}, …`);
});

test("a selection's target stands beside that of all the labelled rows", () => {
  const left = category("left", ["yes", "yes", null, "no", "no", "no"]);
  assert.equal(mixBesideAll(left, Int32Array.of(0, 1, 2)), "100% left = yes (all rows: 40%)");
  assert.equal(mixBesideAll(left, Int32Array.of(2)), "");
  const price = { name: "price", kind: "number", values: Float64Array.of(1, 3, Number.NaN, 8) };
  assert.equal(mixBesideAll(price, Int32Array.of(0, 1, 2)), "mean price 2 (all rows: 4)");
  assert.equal(mixBesideAll(price, Int32Array.of(2)), "");
});
