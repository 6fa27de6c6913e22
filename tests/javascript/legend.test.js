import assert from "node:assert/strict";
import { test } from "node:test";
import { colouring } from "../../src/overstory/explorer/static/core/colours.js";
import { legendOf } from "../../src/overstory/explorer/static/core/legend.js";
import { scaleOf } from "../../src/overstory/explorer/static/core/scale.js";
import { shortLabels } from "../../src/overstory/explorer/static/core/short_labels.js";
import { painted } from "../../src/overstory/explorer/static/map/paint.js";
import { category, dates, numbers, selectionOf, sequence, table } from "./tables.js";
import { generator } from "./uniform.js";

const THEME = { "--faint": "#cccccc", "--soft": "#666666", "--ink": "#111111" };
globalThis.document = {};
globalThis.getComputedStyle = () => ({ getPropertyValue: (name) => THEME[name] });

const labelsOf = (column) => scaleOf(column).steps.map(({ label }) => label);
const page = (column) =>
  table([column], { palette: ["#0000ff", "#00ff00"], roles: new Uint8Array(column.values.length) });

function names(label, value) {
  const [first, second] = label.match(/-?\d[\d,.]*(e[+-]\d+)?/g).map((n) => +n.replaceAll(",", ""));
  if (label.startsWith("under")) return value < first;
  if (label.endsWith("over")) return value >= first;
  return value >= first && (label.includes("<") ? value < second : value <= (second ?? first));
}

test("every step holds exactly the values that it names", () => {
  const random = generator(1);
  const shapes = [
    () => random() - 0.5,
    () => Math.exp(30 * random()),
    () => (random() < 0.8 ? 0 : -Math.log(random())),
    () => Math.floor(1 / random()),
    () => Math.round(20 * random()) / 10,
    () => (random() < 0.05 ? -999 : random()),
    () => 1 + random() * 1e-9,
    () => 1 + Math.floor(random() * 8) * Number.EPSILON,
  ];
  for (const shape of shapes) {
    for (const unit of [1, -1, 1000, 1e-7, 1e18, 1e-300, 1e290]) {
      for (const size of [7, 300, 6000]) {
        const values = sequence(size).map(() => unit * shape());
        const data = page(numbers("x", values));
        const { steps } = legendOf(data, colouring(data, 0, false));
        assert.ok(steps.length <= 10 && (size < 300 || steps.length >= 4), `${shape} ${unit}`);
        for (const { label, count, holds } of steps) {
          const named = sequence(size).filter((row) => names(label, values[row]));
          assert.deepEqual(sequence(size).filter(holds), named, label);
          assert.equal(count, named.length);
        }
      }
    }
  }
});

test("whole numbers, dates and durations get steps of their own kind", () => {
  assert.deepEqual(labelsOf(numbers("n", sequence(40))).slice(0, 2), ["0 to 4", "5 to 9"]);
  const months = sequence(24).map((month) => new Date(Date.UTC(2007, month, 11)).toISOString());
  assert.deepEqual(labelsOf(dates("day", months)).slice(0, 2), [
    "2007-01 to 2007-03",
    "2007-04 to 2007-06",
  ]);
  const hours = sequence(48).map((hour) => new Date(Date.UTC(2024, 2, 1, hour)).toISOString());
  assert.deepEqual(labelsOf(dates("time", hours)).slice(2, 4), [
    "2024-03-01 12:00 to <18:00",
    "2024-03-01 18:00 to <24:00",
  ]);
  const waits = numbers("wait", sequence(7200), { kind: "duration" });
  assert.equal(labelsOf(waits)[1], "0:15:00 to <0:30:00");
});

test("a column of one value, or of none, still has a legend", () => {
  assert.deepEqual(labelsOf(numbers("x", [2.5, 2.5])), ["2.5"]);
  const data = page(dates("never", ["", ""]));
  const { steps, entries } = legendOf(data, colouring(data, 0, false));
  assert.deepEqual(
    [steps, entries.map(({ label, count }) => [label, count])],
    [[], [["missing", 2]]],
  );
});

test("the rarer levels share an entry, unless there is only one", () => {
  const entriesOf = (labels) => {
    const data = page(category("town", [...labels]));
    return legendOf(data, colouring(data, 0, false)).entries.map((e) => [
      e.label,
      e.count,
      e.codes,
    ]);
  };
  assert.deepEqual(entriesOf("aaabbbcdd").at(-1), ["2 others", 3, [3, 2]]);
  assert.deepEqual(entriesOf("aaabbbc").at(-1), ["c", 1, undefined]);
});

test("labels that differ still do when they are shortened", () => {
  const start = "Patients who were referred to the department of";
  assert.deepEqual(shortLabels([`${start} neurology`, `${start} oncology`, "x".repeat(40)], 24), [
    "Patients w…neurology",
    "Patients w…oncology",
    `${"x".repeat(23)}…`,
  ]);
  assert.deepEqual(shortLabels(["a", "a ", ""], 24), ["a", '"a "', '""']);
  const random = generator(2);
  const pieces = ["a", "b", " ", "🌲", "the same long run of words ", "x".repeat(30)];
  const piece = () => pieces[Math.floor(random() * pieces.length)];
  for (let round = 0; round < 100; round++) {
    const labels = [...new Set(sequence(30).map(() => sequence(4).map(piece).join("")))];
    assert.equal(new Set(shortLabels(labels, 17)).size, labels.length);
  }
});

test("a link leaves the selected rows that take it at full strength", () => {
  const data = page(category("town", ["a", "a", "b", null]));
  const colours = colouring(data, 0, false);
  const passes = Uint32Array.of(1, 0, 90, 2);
  const paint = (selection) =>
    painted({ data, state: { selection, passes } }, colours, sequence(4));
  assert.deepEqual([...paint(selectionOf(4, (row) => row !== 2)).strengths], [255, 0, 0, 255]);
  assert.deepEqual([...paint(null).strengths], [25, 0, 255, 25]);
});

test("the few rows that differ from all the others get a step of their own", () => {
  const values = sequence(50_000).map((row) => (row === 777 ? 3.5 : 0));
  const { steps } = scaleOf(numbers("rare", values));
  assert.deepEqual([steps[0].count, steps.at(-1).count], [49_999, 1]);
});
