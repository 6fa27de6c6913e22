import assert from "node:assert/strict";
import { test } from "node:test";
import { asCsv, csvCaution } from "../../src/overstory/explorer/static/panels/csv.js";
import { category, dates, numbers, table } from "./tables.js";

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
  ["+", "+"],
  ["-", "-"],
  ["+/-", "+/-"],
  ["-5%", "-5%"],
  ["\t=a", '"\'\t=a"'],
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

test("a column has one format, whichever of its rows are saved", async () => {
  const columns = [
    dates("day", ["2024-03-01", "2024-03-02"]),
    dates("time", ["2024-03-01", "2024-03-01T09:30Z"]),
    { ...dates("zoned", ["2024-03-01", "2024-03-02"]), zone: "+05:30", offsets: 19_800 },
    numbers("wait", [-183_600, 1.5], { kind: "duration" }),
  ];
  const text = await asCsv(table(columns, { header: [] }), [0]).text();
  assert.equal(
    text.trim(),
    "1,2024-03-01,2024-03-01 00:00:00,2024-03-01 00:00:00+05:30,-51:00:00.000",
  );
});

test("further columns come last, under names of their own", async () => {
  const data = table([numbers("x", [5])], { header: ["row", "x"] });
  const text = await asCsv(data, [0], [{ name: "x", text: () => "a,b" }]).text();
  assert.equal(text, 'row,x,x (2)\r\n1,5,"a,b"\r\n');
});

test("a caution names the texts that were cut", () => {
  const data = table([category("review", ["good…"], { cutAt: 4 })]);
  assert.equal(csvCaution(data), "Save CSV writes only the first 4 letters of review.");
});
