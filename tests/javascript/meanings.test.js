/** @file Searches that could be read in more than one way, and what the search says of them. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { QueryError } from "../../src/overstory/explorer/static/search/comparisons.js";
import { evaluate } from "../../src/overstory/explorer/static/search/query.js";
import { matching } from "../../src/overstory/explorer/static/ui/completion.js";
import { category, dates, numbers, rowsOf, table } from "./tables.js";

const names = [
  "Braund, Mr. Owen",
  "O’Brien, Mrs. Ann",
  "Males, Mr. Cy",
  "AT&T, not happy",
  "Page, happy",
];
const columns = [
  category("name", names, { kind: "text" }),
  category("sex", ["male", "female", "male", "female", "female"]),
  category("port", ["S", "C", "Q", null, "S"]),
  category("status", ["Not started", "Started", "Done", "Not started", null]),
  category("veneer", ["None", "Stone", "None", null, " "]),
  category("city", ["São Paulo", "Łódź", "Malmö", "Malmo", "São Paulo"]),
  category("income", [">50K", "<=50K", ">50K", "Missing", null]),
  numbers("age", [22, 38, Number.NaN, 61, 2007]),
  numbers("1stFlr", [5, 6, 7, 8, 9]),
  numbers("2ndFlr", [9, 1, 9, 1, 9]),
  numbers("share", [], { values: Float32Array.of(0.1, 0.2, 0.3, 0.4, 0.5) }),
  numbers("price", [], { values: Float32Array.of(1, 2, 3, 4, 20_000_000), isWidened: true }),
  category("id", ["9007199254740992", "9007199254740994", "1", "2", "3"], { literal: true }),
  dates("sold", ["2007-11-11", "2007-11-11T18:00Z", "2007-11-12", "2008-01-05", "2007-12-31"]),
  {
    name: "size",
    kind: "category",
    levels: ["small", "medium", "large"],
    values: Int8Array.of(2, 0, -1, 1, 0),
    inOrder: true,
  },
  category("Region", ["Loyal and glad", "age > 30", null, null, null], { derived: "Region" }),
];
const data = table(columns);

/** A search, its rows, and what its notes must say. */
const MATCHES = [
  ["male", [0, 2], "“male” is found as a whole value in “sex”. That leaves out 3 rows"],
  ["mr", [0, 2], "as a whole word in “name”"],
  ["brau", [0], "as part of a word in “name”"],
  ["Owen Braund", [0], "as words in any order"],
  ['"Owen Braund"', [], "No value holds"],
  ["O'Brien", [1]],
  ["name contains o'brien", [1], "other accents or punctuation"],
  ["AT&T", [3]],
  ["Sao Paulo", [0, 4]],
  ["lodz", [1]],
  ["city = Sao Paulo", [0, 4], "is read as “São Paulo”"],
  ["city = Malmo", [3], "also has “Malmö”"],
  ["city contains malmo", [3], "In 1 more row"],
  ["age != 22.1", [0, 1, 2, 3, 4], "never exactly 22.1"],
  ["0.1", [0], "in “share”"],
  ["price >= 20000001", []],
  ["id = 9007199254740993", [], "is never"],
  ["status is Not started", [0, 3], "For all but “started”, write: status != started"],
  ["status is not Not started", [1, 2, 4]],
  ["status is not Done", [0, 1, 3, 4], "include 1 row in which “status” is missing"],
  ["status isn’t Done", [0, 1, 3, 4]],
  ["Not started", [0, 3]],
  ["Not started or Done", [0, 2, 3]],
  ["Not sta", [0, 3]],
  ["not happy", [3], 'write: not "happy"'],
  ['not "happy"', [0, 1, 2]],
  ["not male", [1, 3, 4], "“not” takes the rows without “male”"],
  ["Not found", [], "No value holds “Not found”"],
  ["veneer is None", [0, 2], "For the 1 row with no value"],
  ["veneer = None", [0, 2]],
  ["veneer is not None", [1, 3, 4]],
  ["veneer is missing", [3]],
  ["veneer is blank", [3, 4]],
  ["port is None", [3]],
  ["port != blank", [0, 1, 2, 4]],
  ["income is missing", [4], "For the value “Missing”"],
  ["income = missing", [3]],
  ["port is not in (S, C)", [2, 3]],
  ["port is in (Q, C)", [1, 2]],
  ["port == ['Q', 'C']", [1, 2]],
  ['port = S and ("owen" or "cy")', [0]],
  ["age is not between 30 and 70", [0, 2, 4]],
  ["age is over 38", [3, 4]],
  ["age at most 38", [0, 1]],
  ["age is > 38", [3, 4]],
  [">50K", [0, 2]],
  ["income = >50K", [0, 2]],
  ["size > small", [0, 3]],
  ["port > C", [0, 2, 4], "letter by letter"],
  ["1stFlr > 2ndFlr", [1, 3]],
  ["Row 4", [3]],
  ["row #2 or Row 5", [1, 4]],
  ["2007-11-11", [0, 1], "as a date in “sold”"],
  ["2007/11/11 6:00 PM", [1]],
  ["2007-11", [0, 1, 2]],
  ["2007", [4], "3 rows with “2007” as a year in “sold”"],
  ["11/11/2007", [], "year first"],
  ["sold = 2007-11-11", [0], "For the whole day, write: sold in 2007-11-11"],
  ["sold in 2007-11-11", [0, 1]],
  ["sold not in 2007", [3]],
  ["sold before 2007-11-12", [0, 1]],
  ["Loyal and glad", [0], "in “Region”"],
  ["age > 30", [1, 3, 4]],
];
for (const [query, rows, remark = ""] of MATCHES) {
  test(`finds ${query}`, () => {
    const { mask, notes } = evaluate(data, query);
    assert.deepEqual(rowsOf(mask), rows);
    assert.ok(notes.join(" ").includes(remark), notes.join(" "));
  });
}

const REFUSALS = [
  ["port == 'Q' or 'C'", "port in (Q, C)"],
  ["port = Q or C", "port in (Q, C)"],
  ["port != 'Q' and 'C'", "port not in (Q, C)"],
  ["port == 'Q' or 'X'", "“X” is not a test"],
  ["port == ('Q' or 'C')", "commas"],
  ["port not in (Q or C)", "commas"],
  ["port not in ()", "needs one value"],
  ["port != Q, C", "port not in (Q, C)"],
  ["port is not in S", "is never"],
  ['name contains "mr" or "mrs"', 'name contains "mrs"'],
  ["status is Not begun", "nor “not begun”"],
  ["sex != 'male", "not closed"],
  ["income >50K", 'income = ">50K"'],
  ["age", "“age” is a column"],
  ["NA", "name their column"],
  ["port > blank", "above or below a missing"],
  ["not age", "“age” is a column"],
  ["sex: male", "“sex” is a column"],
  ["sex > port", "hold text"],
  ["sold > 2007-11-11 25:00", "holds dates"],
  ["sold > 2007-11-11T10:00+09:00", "no zone"],
];
for (const [query, reason] of REFUSALS) {
  test(`refuses ${query}`, () => {
    assert.throws(
      () => evaluate(data, query),
      (error) => error instanceof QueryError && error.message.includes(reason),
    );
  });
}

test("a page says what it lacks: rows, columns, or the ends of texts", () => {
  const partial = table([{ ...columns[0], cutAt: 30 }], { isSample: true, absentColumns: 7 });
  const notes = evaluate(partial, "owen").notes.join(" ");
  for (const words of ["first 30 letters", "lacks 7 columns", "only its 5 rows"]) {
    assert.ok(notes.includes(words), notes);
  }
  assert.match(evaluate(partial, "Row 9").notes.join(" "), /a sample/);
  assert.throws(() => evaluate(partial, "TXN > 1"), /no column “TXN”. It lacks 7 columns/);
});

test("a region is found by its new name, and no longer by its old one", () => {
  const region = category("Region", ["Old", "Other"], { derived: "Region" });
  const rows = (query) => rowsOf(evaluate(table([region]), query).mask);
  assert.deepEqual([rows("Region = old"), rows("Region contains old")], [[0], [0]]);
  region.levels[0] = "New";
  assert.deepEqual(
    [rows("Region = old"), rows("Region contains new"), rows("new")],
    [[], [0], [0]],
  );
});

test("a table's own column of rows is told from the rows' numbers", () => {
  const seats = table([numbers("row", [7, 1, 2])]);
  assert.deepEqual(rowsOf(evaluate(seats, "Row 1").mask), [0]);
  assert.deepEqual(rowsOf(evaluate(seats, "row = 1").mask), [1]);
  assert.match(evaluate(seats, "row = 1").notes[0], /own column/);
});

test("the name that was typed is offered before those that hold it", () => {
  assert.deepEqual(matching(["ACD7", "CD74", "Cd7", "CD7"], "CD7"), ["CD7", "Cd7", "CD74", "ACD7"]);
  assert.deepEqual(matching(["prénom", "nom"], "prenom"), ["prénom"]);
});
