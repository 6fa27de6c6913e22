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

test("a duration may have a unit, and a bare number says that it is seconds", () => {
  assert.deepEqual(rows("wait > 14 hours"), [2, 3]);
  assert.deepEqual(rows("wait = -5 min"), [0]);
  assert.throws(() => rows("wait > 5 ms"), /holds times/);
  assert.deepEqual(evaluate(data, "wait > 5").notes, ["“5” is read as 5 seconds."]);
});

test("a time with a zone is put on the column's clocks", () => {
  const clocks = [
    "2024-01-15T12:00Z",
    "2024-07-15T12:00Z",
    "2024-10-27T02:30Z",
    "2024-10-27T02:30Z",
  ];
  const offsets = Int16Array.of(3600, 7200, 7200, 3600);
  const paris = table([{ ...dates("seen", clocks), zone: "Europe/Paris", offsets }]);
  for (const [query, wanted] of [
    ["seen = 2024-01-15 11:00 UTC", [0]],
    ["seen = 2024-07-15T10:00:00Z", [1]],
    ["seen = 2024-07-15T19:00:00+09:00", [1]],
    ["seen = 2024-07-15 06:00 America/New_York", [1]],
    ["seen = 2024-07-15 12:00 Europe/Paris", [1]],
    ["2024-01-15T07:30-03:30", [0]],
    ["seen = 2024-10-27 02:30", [2, 3]],
    ["seen > 2024-10-27 02:45 +02:00", [3]],
  ]) {
    assert.deepEqual(rowsOf(evaluate(paris, query).mask), wanted, query);
  }
  assert.match(evaluate(paris, "seen > 2024-07-15 12:00").notes[0], /clocks of Europe\/Paris/);
  assert.throws(() => evaluate(paris, "seen > 2024-07-15 12:00 IST"), /holds dates/);
});
