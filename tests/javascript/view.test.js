import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeRows, encodeRows } from "../../src/overstory/explorer/static/core/row_sets.js";
import { View, ViewError } from "../../src/overstory/explorer/static/core/view.js";
import { sequence } from "./tables.js";

test("any set of rows comes back from its text, which needs no escaping in an address", () => {
  for (const size of [1, 6, 7, 1000, 40_001]) {
    for (const every of [1, 2, 5, 7, 32, 33, 1025, 39_999]) {
      const rows = Int32Array.from(sequence(size).filter((row) => (row * 7 + 3) % every === 0));
      const text = encodeRows(rows, size);
      assert.deepEqual(decodeRows(text, size), rows);
      assert.equal(encodeURIComponent(text), text);
      assert.ok(text.length <= 2 + size / 4);
    }
  }
});

test("text that is damaged, or is for a longer page, is refused", () => {
  const [few, many] = [[3, 500], sequence(600)].map((rows) =>
    encodeRows(Int32Array.from(rows), 600),
  );
  for (const text of ["", "xAB", "sA!", few.slice(0, -1), many.slice(0, -1)]) {
    assert.throws(() => decodeRows(text, 600), ViewError);
  }
  for (const text of [few, many]) assert.throws(() => decodeRows(text, 400), ViewError);
});

test("work is restored first, a part that fails is reset, and no change is reported", () => {
  const view = new View();
  const state = { zoom: "2", names: "" };
  const order = [];
  view.onChange = () => assert.fail("restoring is no change");
  for (const name of Object.keys(state)) {
    const changed = view.keep({
      name,
      isWork: name === "names",
      save: () => state[name],
      restore(text) {
        if (text === "bad") throw new ViewError("It is damaged.");
        state[name] = text;
        order.push(name);
        changed();
      },
    });
  }
  assert.deepEqual(view.restore(new URLSearchParams("zoom=bad&names=a%26b")), ["It is damaged."]);
  assert.deepEqual(order, ["names", "zoom"]);
  assert.deepEqual([...view.saved()], [["names", "a&b"]]);
});
