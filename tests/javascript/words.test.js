import assert from "node:assert/strict";
import { test } from "node:test";
import {
  briefValue,
  clipped,
  counted,
  date,
  exact,
  percent,
  rankName,
  rounded,
  roundedApart,
} from "../../src/overstory/explorer/static/core/words.js";
import { matching } from "../../src/overstory/explorer/static/ui/completion.js";
import { numbers } from "./tables.js";

test("counts have separators and plurals", () => {
  assert.equal(counted(1, "row"), "1 row");
  assert.equal(counted(12_345, "row"), "12,345 rows");
});

test("a percentage never rounds to none or all", () => {
  const shares = [0, 0.0001, 0.034, 0.456, 0.99999, 1];
  assert.deepEqual(shares.map(percent), ["0%", "<0.1%", "3.4%", "46%", "99.9%", "100%"]);
});

test("rounding suits the size of the number", () => {
  const values = [0.00001234, 1.23456, 2024.4, 123_456.7, 5e12, Number.NaN];
  assert.deepEqual(
    values.map((value) => rounded(value)),
    ["1.23e-5", "1.23", "2024", "123,457", "5.00e+12", "missing"],
  );
});

test("a date shows only as much time as it has", () => {
  assert.equal(date(Date.UTC(2024, 2, 31)), "2024-03-31");
  assert.equal(date(Date.UTC(2024, 2, 31, 9, 30)), "2024-03-31 09:30");
  assert.equal(date(Date.UTC(2024, 2, 31, 9, 30, 5)), "2024-03-31 09:30:05");
});

test("a float32 is written as it was typed", () => {
  assert.equal(exact(Math.fround(0.1), true), "0.1");
  assert.equal(exact(Math.fround(0.1), false), "0.10000000149011612");
});

test("a table shortens long fractions, but not long integers", () => {
  const column = numbers("x", [1 / 3, 123_456_789_012, Number.NaN]);
  assert.deepEqual(
    [0, 1, 2].map((row) => briefValue(column, row)),
    ["0.3333333", "123456789012", ""],
  );
});

test("clipping counts characters, not code units", () => {
  assert.equal(clipped("abcd", 4), "abcd");
  assert.equal(clipped("🌲🌲🌲🌲🌲", 4), "🌲🌲🌲…");
});

test("ranks are named from the root", () => {
  assert.deepEqual([0, 1].map(rankName), ["root", "rank 2"]);
});

test("completion offers first the names that start with the text", () => {
  assert.deepEqual(matching(["wage", "town", "Age"], "ag"), ["Age", "wage"]);
});

test("values that are compared keep the digits in which they differ", () => {
  assert.deepEqual(roundedApart([51.50712, 51.4983]), ["51.507", "51.498"]);
  assert.deepEqual(roundedApart([12.345, 45.678]), ["12.3", "45.7"]);
  assert.deepEqual(roundedApart([123_456.78, 123_457.21]), ["123,456.8", "123,457.2"]);
  const noon = Date.UTC(2024, 2, 1, 12);
  assert.deepEqual(roundedApart([noon, noon + 3e9], "date"), ["2024-03-01", "2024-04-05"]);
  assert.deepEqual(roundedApart([noon, noon + 1e6], "date"), [
    "2024-03-01 12:00",
    "2024-03-01 12:16",
  ]);
});
