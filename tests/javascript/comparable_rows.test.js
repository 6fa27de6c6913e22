import assert from "node:assert/strict";
import { test } from "node:test";
import { comparableRows } from "../../src/overstory/explorer/static/search/comparable_rows.js";
import { category, numbers, selectionOf, sequence, table } from "./tables.js";

const rows = sequence(200);
const isHeldOut = (row) => row % 5 === 0;
const role = rows.map((row) => (isHeldOut(row) ? "held out" : "training"));
const kept = rows.map((row) => (row % 4 === 1 ? 0.5 : Number.NaN));
const data = table(
  [
    category("Role in the fit", role, { derived: "Role in the fit" }),
    numbers("Neighbours kept", kept, { derived: "Neighbours kept" }),
  ],
  { roles: Uint8Array.from(rows, isHeldOut) },
);

function comparedWith(wanted, query) {
  const rest = Int32Array.from(rows.filter((row) => !wanted(row)));
  const found = comparableRows(data, { ...selectionOf(rows.length, wanted), query }, rest);
  return [found.rest.length, ...found.kinds];
}

test("held-out rows are compared with the other held-out rows", () => {
  assert.deepEqual(
    comparedWith((row) => isHeldOut(row) && row < 50),
    [30, "were held out"],
  );
});

test("all the held-out rows, or a mixed selection, are compared with all the others", () => {
  assert.deepEqual(comparedWith(isHeldOut), [160]);
  assert.deepEqual(
    comparedWith((row) => row < 50),
    [150],
  );
});

test("a few training rows may be together by chance, unless the search asked for them", () => {
  const few = (row) => row > 0 && row < 5;
  assert.deepEqual(comparedWith(few), [196]);
  assert.deepEqual(comparedWith(few, "`role in the fit` = training"), [
    156,
    "were used in training",
  ]);
});

test("rows chosen by a measure that only some rows have are compared with those", () => {
  assert.deepEqual(
    comparedWith((row) => row % 4 === 1 && row < 80),
    [30, "have a value of “Neighbours kept”"],
  );
});
