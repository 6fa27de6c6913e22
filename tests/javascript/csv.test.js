import assert from "node:assert/strict";
import { test } from "node:test";
import { asCsv } from "../../src/overstory/explorer/static/panels/csv.js";
import { category, numbers, table } from "./tables.js";

const FIELDS = [
  ["plain words", "plain words"],
  ["a,b", '"a,b"'],
  ["a;b", '"a;b"'],
  ['say "hi"', '"say ""hi"""'],
  ["two\nlines", '"two\nlines"'],
  ["=1+1", "'=1+1"],
  ["@a", "'@a"],
  ["-2+3", "'-2+3"],
  ["-2.5e3", "-2.5e3"],
  [null, ""],
];
for (const [text, field] of FIELDS) {
  test(`writes ${JSON.stringify(text)}`, async () => {
    const data = table([category("note", [text])], { header: ["row", "note"] });
    assert.equal(await asCsv(data, [0]).text(), `row,note\r\n1,${field}\r\n`);
  });
}

test("the map's axes come before derived columns, and a byte order mark comes first", async () => {
  const columns = [numbers("Error", [7, 8], { derived: "Error" }), numbers("=x", [1, Number.NaN])];
  const maps = [{ axes: [Float32Array.of(0.5, 0.1)] }];
  const blob = asCsv(table(columns, { maps, header: ["row", "=x", "map_1", "Error"] }), [1]);
  const text = Buffer.from(await blob.arrayBuffer()).toString();
  assert.equal(text, "\ufeffrow,'=x,map_1,Error\r\n2,,0.1,8\r\n");
});
