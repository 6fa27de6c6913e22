import assert from "node:assert/strict";
import { test } from "node:test";
import {
  binOf,
  byImportance,
  evenSample,
  histogram,
  keyColumns,
  mean,
  shuffled,
} from "../../src/overstory/explorer/static/core/columns.js";
import { differences } from "../../src/overstory/explorer/static/panels/differences.js";
import { nearestRows } from "../../src/overstory/explorer/static/panels/similar.js";
import { category, numbers, selectionOf, sequence, table } from "./tables.js";

test("the outer bins take what lies beyond the range", () => {
  const bins = [-5, 0, 2.4, 2.5, 10, 99].map((value) => binOf({ low: 0, high: 10 }, value, 4));
  assert.deepEqual(bins, [0, 0, 0, 1, 3, 3]);
});

test("missing values are counted last, and left out of a mean", () => {
  const town = category("town", ["b", null, "a", "b"]);
  assert.deepEqual([...histogram(town)], [1, 2, 1]);
  assert.deepEqual([...histogram(town, [0, 1])], [0, 1, 1]);
  assert.equal(mean(numbers("x", [1, Number.NaN, 4, 100]), [0, 1, 2]), 2.5);
});

test("free text and the prediction join the target ahead of the ranked columns", () => {
  const columns = [
    numbers("weak", [0]),
    numbers("strong", [0]),
    category("target", ["a"]),
    category("name", ["Ann"], { kind: "text" }),
    category("Prediction", ["a"], { derived: "Prediction" }),
  ];
  const data = table(columns, {
    target: 2,
    ranking: [
      ["strong", 0.9, 1],
      ["hidden", 0.1, -1],
    ],
  });
  assert.deepEqual(byImportance(data), [2, 1, 0, 3]);
  assert.deepEqual(keyColumns(data, 4), [3, 2, 4, 1]);
});

test("a shuffle moves the rows and loses none", () => {
  assert.notDeepEqual([...shuffled(50)], sequence(50));
  assert.deepEqual([...shuffled(50).sort()], sequence(50));
});

test("an even sample has a row from each stretch, and does not follow a period", () => {
  const sample = [...evenSample(Int32Array.from(sequence(1000)), 100)];
  assert.deepEqual(
    sample.map((row) => Math.floor(row / 10)),
    sequence(100),
  );
  assert.equal(new Set(sample.map((row) => row % 10)).size, 10);
});

test("columns are ranked by how they differ, without free text or those that do not", () => {
  const rows = sequence(100);
  const data = table([
    numbers(
      "same",
      rows.map((row) => row % 2),
    ),
    category(
      "partly",
      rows.map((row) => (row < 25 ? "a" : "b")),
    ),
    numbers("wholly", rows),
    category(
      "name",
      rows.map((row) => (row < 50 ? "Ann" : "Bo")),
      { kind: "text" },
    ),
  ]);
  const { order, rest } = differences(
    data,
    selectionOf(100, (row) => row < 50),
  );
  assert.deepEqual(order, [2, 1]);
  assert.deepEqual([...rest], rows.slice(50));
});

test("the eight nearest rows are listed, nearest first", () => {
  const data = table([
    numbers(
      "square",
      sequence(12).map((row) => row * row),
    ),
  ]);
  assert.deepEqual(nearestRows(data, 5), [4, 6, 3, 2, 1, 7, 0, 8]);
});

test("importance decides which column makes rows alike", () => {
  const columns = [numbers("x", [0, 10, 0, Number.NaN]), category("town", ["a", "a", "b", "b"])];
  const weighted = (x, town) =>
    table(columns, {
      ranking: [
        ["x", x, 0],
        ["town", town, 1],
      ],
    });
  assert.deepEqual(nearestRows(weighted(0.9, 0.1), 0), [2, 1, 3]);
  assert.deepEqual(nearestRows(weighted(0.1, 0.9), 0), [1, 2, 3]);
});

test("a difference counts by its square, times its column's importance", () => {
  const columns = [numbers("x", [0, 5, 0, 10]), numbers("y", [0, 0, 8, 10])];
  const ranking = [
    ["x", 0.9, 0],
    ["y", 0.1, 1],
  ];
  // Row 1 is at 0.9 * 0.5 ** 2 = 0.225, and row 2 at 0.1 * 0.8 ** 2 = 0.064.
  assert.deepEqual(nearestRows(table(columns, { ranking }), 0), [2, 1, 3]);
});
