import assert from "node:assert/strict";
import { test } from "node:test";
import { widestGap } from "../../src/overstory/explorer/static/core/ks_distance.js";
import { numbersInWords } from "../../src/overstory/explorer/static/panels/difference_charts.js";
import { differences } from "../../src/overstory/explorer/static/panels/differences.js";
import { category, numbers, selectionOf, sequence, table } from "./tables.js";
import { generator } from "./uniform.js";

const random = generator(3);
const SHAPES = [
  () => random(),
  () => Math.exp(20 * random()),
  () => Math.floor(1 / random()),
  () => (random() < 0.7 ? 0 : random()),
  () => [Number.NaN, Infinity, -Infinity][Math.floor(20 * random())] ?? random(),
];
const columnOf = (size, value) => numbers("x", sequence(size).map(value));
const levelsOf = (size, level) => category("kind", sequence(size).map(level));
const orderOf = (columns, wanted) =>
  differences(table(columns), selectionOf(columns[0].values.length, wanted)).order;

test("the distance is that of its definition, whatever the values' shape", () => {
  for (const shape of SHAPES) {
    for (const cut of [1, 20, 150]) {
      const column = columnOf(300, (row) => shape() * (row < cut ? 0.7 : 1));
      const groups = [sequence(cut), sequence(300).slice(cut)];
      const sides = groups.map((rows) =>
        rows.map((row) => column.values[row]).filter((value) => !Number.isNaN(value)),
      );
      const gaps = sides.flat().map((edge) => {
        const [a, b] = sides.map((side) => side.filter((x) => x <= edge).length / side.length);
        return Math.abs(a - b) || 0;
      });
      assert.equal(widestGap(column, groups).distance, Math.max(...gaps));
    }
  }
});

test("a random selection seldom has any column listed", () => {
  const columns = sequence(4).flatMap(() => [
    ...SHAPES.map((shape) => columnOf(600, shape)),
    ...[2, 12, 250].map((count) => levelsOf(600, () => `${Math.floor(count * random() ** 2)}`)),
  ]);
  for (const share of [0.01, 0.1, 0.5]) {
    const alarms = sequence(200).filter(() => orderOf(columns, () => random() < share).length);
    assert.ok(alarms.length <= 8, `${alarms.length} of 200, for a share of ${share}`);
  }
});

test("few rows, missing values and many small levels can each set a selection apart", () => {
  const noise = columnOf(600, random);
  const top = (row) => row < 3;
  assert.deepEqual(orderOf([noise, columnOf(600, (row) => row)], top), [1]);
  const half = (row) => row < 300;
  const lacking = columnOf(600, (row) => (row < 100 ? Number.NaN : random()));
  const triples = levelsOf(600, (row) => `${Math.floor(row / 3)}`);
  assert.deepEqual(orderOf([noise, lacking, triples], half), [2, 1]);
});

test("the sentence uses medians for a skewed column, and a step where averages are alike", () => {
  const gist = (column, wanted) => {
    const rows = sequence(column.values.length);
    const rest = rows.filter((row) => !wanted(row));
    return numbersInWords(column, rows.filter(wanted), rest);
  };
  const skewed = columnOf(40, (row) => 2 ** row);
  assert.equal(
    gist(skewed, (row) => row >= 11),
    "median 33,554,432 against 32",
  );
  const even = columnOf(90, (row) => row);
  assert.equal(
    gist(even, (row) => row >= 40 && row < 50),
    "100% are 40 to 49, against 0%",
  );
  const lacking = columnOf(20, (row) => (row < 10 ? Number.NaN : row));
  assert.equal(
    gist(lacking, (row) => row < 10),
    "missing in 100% against 0%",
  );
});
