import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import {
  asPandas,
  asSearch,
  nameInRule,
  rowTest,
} from "../../src/overstory/explorer/static/search/terms.js";
import { category, dates, numbers, rowsOf, sequence, table } from "./tables.js";

const age = numbers("age", [20, 30, 40, Number.NaN]);
const town = category("town", ["Ayr", "Bath, Avon", "Cork", null]);
const rooms = category("rooms", ["1", "2", "3", null], { ordered: true, literal: true });
const joined = dates("joined", ["2020-01-01", "2021-01-01", "2022-01-01", "2023-01-01"]);
const data = table([age, town, rooms, joined]);
const MIDSUMMER = Date.UTC(2021, 5, 21);

const CASES = [
  [{ column: age, bound: 30, above: true }, "age > 30", "`age` > 30", [2]],
  [{ column: age, bound: 30, above: false }, "age < 30", "`age` < 30", [0]],
  [{ column: age }, "age is missing", "`age`.isna()", [3]],
  [{ column: town, negated: true }, "town is not missing", "`town`.notna()", [0, 1, 2]],
  [{ column: town, codes: [0] }, "town = Ayr", '`town` == "Ayr"', [0]],
  [
    { column: town, codes: [0, 1], negated: true },
    'town not in (Ayr, "Bath, Avon")',
    '`town` not in ["Ayr", "Bath, Avon"]',
    [2, 3],
  ],
  [{ column: rooms, codes: [1] }, "rooms = 2", "`rooms` == 2", [1]],
  [{ column: rooms, bound: 1.5, above: true }, "rooms > 1.5", "`rooms` > 1.5", [1, 2]],
  [{ column: joined, bound: MIDSUMMER }, "joined < 2021-06-21", '`joined` < "2021-06-21"', [0, 1]],
];
for (const [term, search, pandas, rows] of CASES) {
  test(`${search} is written, applied and read back alike`, () => {
    assert.equal(asSearch(term), search);
    assert.equal(asPandas(term), pandas);
    assert.deepEqual(sequence(4).filter(rowTest(term)), rows);
    assert.deepEqual(rowsOf(evaluate(data, search).mask), rows);
  });
}

test("a name gets backticks only if it could be misread", () => {
  assert.equal(nameInRule("petal width"), "petal width");
  assert.equal(nameInRule("height in cm"), "`height in cm`");
  assert.equal(nameInRule("a`b"), "`a``b`");
});
