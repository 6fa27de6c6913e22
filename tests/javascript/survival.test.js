/** @file Hold the page's curves to the fixtures of `test_curve_fixtures.py`. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import {
  estimateAt,
  inOrderOfTime,
  kaplanMeier,
  medianOf,
} from "../../src/overstory/explorer/static/core/survival.js";
import { mixBesideAll, survivalBesideAll } from "../../src/overstory/explorer/static/panels/mix.js";

const fixtures = JSON.parse(readFileSync(new URL("curve_fixtures.json", import.meta.url)));
const curveOf = (rows) => kaplanMeier(rows, inOrderOfTime(rows, rows.weights), rows.weights);

for (const [name, fixture] of Object.entries(fixtures)) {
  test(`the curve is Python's: ${name}`, () => {
    const curve = curveOf(fixture);
    assert.equal(medianOf(curve), fixture.median);
    for (const [time, expected] of fixture.estimates.entries()) {
      const estimate = estimateAt(curve, time);
      assert.equal(estimate === null, expected === null);
      if (!expected) continue;
      for (const [index, key] of ["share", "low", "high"].entries()) {
        assert.ok(Math.abs(estimate[key] - expected[index]) < 1e-8, `${key} at ${time}`);
      }
    }
  });
}

test("rows with no time or no weight are in no curve", () => {
  assert.deepEqual([...inOrderOfTime({ times: [3, NaN, 1, 2] }, [1, 1, 1, 0])], [2, 0]);
  assert.equal(kaplanMeier({ times: [], events: [] }, []), null);
});

test("nothing is claimed beyond the last time that a row was followed", () => {
  const curves = [curveOf(fixtures["no events"]), curveOf(fixtures["all have the event"])];
  assert.deepEqual(survivalBesideAll({ time: "days", event: "death", horizon: 4 }, ...curves), [
    "no row followed to days 4",
    "median days not reached (all rows: 2)",
  ]);
});

test("rates and means are weighted, and wild values are tamed", () => {
  const [rows, weights] = [Int32Array.of(0, 1), [1, 3, 4]];
  const left = { name: "left", levels: ["no", "yes"], values: [0, 1, 0] };
  assert.equal(mixBesideAll(left, rows, { weights }), "75% left = yes (all rows: 38%)");
  const price = { name: "price", values: [2, 6, 1e9] };
  const target = { weights, bounds: [null, 7] };
  assert.equal(mixBesideAll(price, rows, target), "mean price 5 (all rows: 6)");
  const stars = { name: "stars", levels: ["1", "5"], values: [0, 1, 0] };
  assert.equal(mixBesideAll(stars, rows, target), "mean stars 4 (all rows: 2.5)");
});
