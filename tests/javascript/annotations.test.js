import assert from "node:assert/strict";
import { test } from "node:test";
import { annotationColumns } from "../../src/overstory/explorer/static/annotations/columns.js";
import { ACCEPTED, decide } from "../../src/overstory/explorer/static/annotations/decisions.js";
import { keepAnnotations } from "../../src/overstory/explorer/static/annotations/keeping.js";
import { renameRegion } from "../../src/overstory/explorer/static/annotations/regions.js";
import { nameRows } from "../../src/overstory/explorer/static/annotations/selections.js";
import { Store } from "../../src/overstory/explorer/static/core/store.js";
import { category, dates, sequence, table } from "./tables.js";

function newStore(more = {}) {
  const column = category("Region", ["north", "south", "north", null]);
  const store = new Store(
    table([column], {
      header: ["row", "Label review", "Region"],
      regions: [{ name: "south" }, { name: "north" }],
      regionColumn: 0,
      subregions: [],
      suspects: [3, 1, 2].map((row) => [row, ""]),
      doubts: { target: "kind", classes: ["a", "b"], labels: ["a", "a", "b"] },
      ...more,
    }),
  );
  keepAnnotations(store);
  return store;
}

function written(store) {
  const columns = annotationColumns(store).map(({ name, text }) => [name, sequence(4).map(text)]);
  return Object.fromEntries(columns);
}

test("a new page restores all that was saved", () => {
  const store = newStore();
  assert.equal(store.view.saved().size, 0);
  nameRows(store, "  My\n rows ", Int32Array.of(0, 3));
  renameRegion(store, store.data.regions[1], "Hills");
  decide(store, 3, "b");
  decide(store, 1, ACCEPTED);
  decide(store, 2, "b");
  const other = newStore();
  assert.deepEqual(other.view.restore(store.view.saved()), []);
  assert.deepEqual(other.data.columns[0].levels, ["Hills", "south"]);
  assert.deepEqual(written(other), {
    "My rows": ["True", "False", "False", "True"],
    "Label review (2)": ["", "accepted", "accepted", "corrected"],
    "Corrected kind": ["", "", "", "b"],
  });
  other.view.restore(new URLSearchParams());
  assert.deepEqual([other.data.columns[0].levels, written(other)], [["north", "south"], {}]);
});

test("a region's first name stays its own", () => {
  const store = newStore();
  const [south, north] = store.data.regions;
  renameRegion(store, north, "Hills");
  assert.throws(() => renameRegion(store, south, "hills"), /Another region has/);
  assert.throws(() => renameRegion(store, south, "North"), /when it is restored/);
  renameRegion(store, north, "north");
  assert.equal(store.view.saved().size, 0);
});

test("the correction of a date names its unit, and may be 0", () => {
  const columns = [dates("due", Array(4).fill("2024-01-01"))];
  const store = newStore({ columns, doubts: { target: "due", classes: null, labels: [5, 6, 7] } });
  decide(store, 3, 0);
  assert.deepEqual(written(store)["Corrected due (days since 1970)"], ["", "", "", "0"]);
  assert.throws(() => decide(store, 1, "7"), /must be a number/);
});

const DAMAGED = [
  ["named", '[["Cut short", "s'],
  ["named", "null"],
  ["named", '[[7, "sA"]]'],
  ["named", '[["Empty", "s"]]'],
  ["named", '[["No rows"]]'],
  ["named", '[["Beyond", "sE"]]'],
  ["named", '[["region", "sA"]]'],
  ["named", '[["Nested", {"toString": 1}]]'],
  ["renamed", '[["region", "north", "south"]]'],
  ["renamed", '[["region", "north", "Hills"], ["region", "south", "Hills"]]'],
  ["renamed", '[["subregion", "north", "Hills"]]'],
  ["reviewed", '[["c", "sB"]]'],
  ["reviewed", '[[1, "sB"]]'],
  ["reviewed", '[["b", "sA"]]'],
];
for (const [name, text] of DAMAGED) {
  test(`refuses ${name}=${text}`, () => {
    const store = newStore();
    const [failure] = store.view.restore(new URLSearchParams({ [name]: text }));
    assert.match(failure, /could not be restored/);
    assert.equal(store.view.saved().size, 0);
  });
}
