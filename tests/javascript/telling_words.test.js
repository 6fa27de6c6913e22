import assert from "node:assert/strict";
import { test } from "node:test";
import { shuffled } from "../../src/overstory/explorer/static/core/columns.js";
import { tellingWords } from "../../src/overstory/explorer/static/panels/telling_words.js";
import { category, sequence } from "./tables.js";

/** The words of the first third of the texts. */
function wordsOf(texts) {
  const rows = Int32Array.from(sequence(texts.length));
  const third = texts.length / 3;
  const column = category("review", texts);
  return tellingWords(column, rows.slice(0, third), rows.slice(third), ["the", "up", "my"]);
}

test("a pair stands for its words, and shares are counted as the search counts them", () => {
  const others = ["Stop upsetting me", null, "my card", "my card"];
  const texts = sequence(120).map((row) =>
    row < 40 ? "<br>The Top up, my card" : others[row % 4],
  );
  assert.deepEqual(wordsOf(texts)[0], { word: "top up", share: 1, elsewhere: 0.25 });
  assert.ok(!wordsOf(texts).some(({ word }) => ["br", "the", "top"].includes(word)));
});

test("a script with no spaces is split into words", () => {
  const texts = sequence(90).map((row) => (row < 30 ? "我忘记了密码" : "我忘记了地址"));
  assert.deepEqual(wordsOf(texts), [{ word: "密码", share: 1, elsewhere: 0 }]);
});

test("random words set nothing apart", () => {
  const words = Array.from(shuffled(3000), (code) =>
    String.fromCharCode(120, 97 + (code % 13), 97 + (code % 11)),
  );
  const texts = sequence(300).map((row) => words.slice(10 * row, 10 * row + 10).join(" "));
  assert.deepEqual(wordsOf(texts), []);
});
