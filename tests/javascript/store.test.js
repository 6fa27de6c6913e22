import assert from "node:assert/strict";
import { test } from "node:test";
import { Store } from "../../src/overstory/explorer/static/core/store.js";
import { category, table } from "./tables.js";

function newStore() {
  const regions = [{ name: "south" }, { name: "north" }];
  const column = category("Region", ["north", "south", "north", null]);
  return new Store(table([column], { regions, regionColumn: 0 }));
}

test("a watcher runs at once, and then only for its own keys", () => {
  const store = newStore();
  const seen = [];
  store.watch(["colour"], () => seen.push(store.state.colour));
  store.set({ dark: true });
  store.set({ colour: 0 });
  assert.deepEqual(seen, [-1, 0]);
});

test("adding to a selection joins the rows and the reasons, and leaves the old one alone", () => {
  const store = newStore();
  store.select((row) => row === 3, "last");
  const before = store.state.selection;
  store.select((row) => row === 0, "first", true);
  assert.deepEqual([...store.state.selection.rows], [0, 3]);
  assert.equal(store.state.selection.why, "last; first");
  assert.deepEqual([...before.mask], [0, 0, 0, 1]);
});

test("selecting drops the focus, and selecting no row clears the selection", () => {
  const store = newStore();
  store.set({ focus: { rank: 0, source: 0 } });
  store.select(() => true, "all");
  assert.equal(store.state.focus, null);
  store.select(() => false, "none");
  assert.equal(store.state.selection, null);
});

test("a selection is a region only until more is added", () => {
  const store = newStore();
  store.selectRegion(1, false);
  assert.deepEqual([...store.state.selection.rows], [0, 2]);
  assert.equal(store.state.selection.region, 1);
  store.selectRegion(0, true);
  assert.equal(store.state.selection.region, undefined);
});
