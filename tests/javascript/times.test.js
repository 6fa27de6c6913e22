/** @file Durations, zones and ordered levels in the search box. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { duration, rounded } from "../../src/overstory/explorer/static/core/words.js";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { dates, numbers, rowsOf, table } from "./tables.js";

const data = table([
  numbers("wait", [-300, 1.5, 50_700, 183_600], { kind: "duration" }),
  {
    name: "size",
    kind: "category",
    levels: ["small", "medium", "large"],
    values: Int8Array.of(2, 0, -1, 1),
    ranked: true,
  },
  { ...dates("sent", ["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-04"]), zone: "UTC" },
  dates("paid", ["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-04"]),
]);
const rows = (text) => rowsOf(evaluate(data, text).mask);

test("a duration reads back as it is written", () => {
  const texts = [...data.columns[0].values].map(duration);
  assert.deepEqual(texts, ["-0:05:00", "0:00:01.5", "14:05:00", "2 days 3:00:00"]);
  for (const [row, text] of texts.entries()) assert.deepEqual(rows(`wait = ${text}`), [row]);
  assert.equal(rounded(12_840.4, "duration"), "3:34:00");
});

test("a time may be typed in several ways", () => {
  for (const text of ["14:05", "2:05 PM", "50700"]) assert.deepEqual(rows(`wait = ${text}`), [2]);
  assert.deepEqual(rows("wait between 0:00 and 1 day"), [1, 2]);
  assert.throws(() => rows("wait > soon"), /holds times/);
});

test("ordered levels are compared by their order", () => {
  assert.deepEqual(rows("size > small"), [0, 3]);
  assert.deepEqual(rows("size <= Medium"), [1, 3]);
  assert.throws(() => rows("size > huge"), /ordered levels/);
});

test("times on different clocks are not compared", () => {
  assert.deepEqual(rows("sent > 2024-01-03 UTC"), [3]);
  assert.throws(() => rows("paid > 2024-01-03 UTC"), /holds dates/);
  assert.throws(() => rows("sent < paid"), /different zones/);
});
