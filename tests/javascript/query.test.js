import assert from "node:assert/strict";
import { test } from "node:test";
import { QueryError } from "../../src/overstory/explorer/static/search/comparisons.js";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { category, dates, numbers, rowsOf, table } from "./tables.js";

const people = table([
  numbers("age", [20, 35, 50, Number.NaN, 65]),
  numbers("age of car", [25, 3, 50, 1, 1250.5]),
  category("town", ["Ayr", "Bath", "Ayr", "Trinidad and Tobago", null]),
  category("member", ["True", "False", "False", "True", "True"], { literal: true }),
  category("name", ["Ann Lee", "Bo", "Cy Lee", "Di", 'Ed "E"'], { kind: "text" }),
  dates("joined", ["2020-01-01", "2020-06-15", "2021-01-01", "2021-03-01", "2022-12-31"]),
  numbers("share", [], { values: Float32Array.of(0.1, 0.2, 0.3, 0.4, 0.5) }),
]);

const MATCHES = [
  ["age > 35", [2, 4]],
  ["AGE ≥ 35", [1, 2, 4]],
  ["age != 35", [0, 2, 3, 4]],
  ["age between 35 and 50", [1, 2]],
  ["20 < age <= 50", [1, 2]],
  ["age of car = 1,250.5", [4]],
  ["`age of car` < age", [1]],
  ["share = 0.1", [0]],
  ["age is missing", [3]],
  ["town.notna()", [0, 1, 2, 3]],
  ["town = ayr", [0, 2]],
  ["town in (Bath, Trinidad and Tobago)", [1, 3]],
  ["town not in ['Ayr']", [1, 3, 4]],
  ["town = Trinidad and Tobago and member", [3]],
  ["Trinidad and Tobago", [3]],
  ["member = 0", [1, 2]],
  ["name contains lee", [0, 2]],
  ['name = "Ed \\"E\\""', [4]],
  ["lee or bath", [0, 1, 2]],
  ["joined >= 2021-01-01", [2, 3, 4]],
  ["row <= 2", [0, 1]],
  ["town = Bath or town = Ayr and age > 40", [1, 2]],
  ["(town = Bath or town = Ayr) and age > 40", [2]],
  ["not member and age > 40", [2]],
  ["~(member | age > 40)", [1]],
];
for (const [query, rows] of MATCHES) {
  test(`finds ${query}`, () => assert.deepEqual(rowsOf(evaluate(people, query).mask), rows));
}

const REFUSALS = [
  ["agee > 5", "Did you mean “age”?"],
  ["(age > 5", "A bracket is not closed."],
  ["age > 5)", "“)” is left over."],
  ["age > 5 and", "A test is missing."],
  ["age > old", "“old” is not one"],
  ["age = 20 or 35", "“35” is not a test."],
  ["town > 5", "not above or below a number"],
  ["age = town", "“age” holds numbers, and “town” text."],
  ["joined > 2021-02-30", "holds dates"],
  ["age in (5,000, 6,000)", "no commas inside them"],
];
for (const [query, reason] of REFUSALS) {
  test(`refuses ${query}`, () => {
    assert.throws(
      () => evaluate(people, query),
      (error) => error instanceof QueryError && error.message.includes(reason),
    );
  });
}

test("notes a level that never occurs, and a date that it completed", () => {
  assert.deepEqual(evaluate(people, "town = Paris").notes, ["“town” is never “Paris”."]);
  assert.deepEqual(evaluate(people, "joined > 2021").notes, [
    "“2021” is read as 2021-01-01 00:00.",
  ]);
});
