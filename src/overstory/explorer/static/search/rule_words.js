/** @file The words of a text that a rule may name, as in `explanation/rules/words.py`. */

/** @import {Column} from "../core/payload.js" */

export const STOP_WORDS = new Set(
  `about after again all also and any are aren because been before being both but can cannot
  cant could couldn did didn didnt does doesn doesnt doing don dont each even ever for from get
  got had hadn has hasn have haven having her here hers him his how however into isn its just
  may might mine more most much must myself nor not now off once only onto other our ours out
  over please really same shall she should shouldn since some still such than that the their
  theirs them then there these they this those though through too until upon very was wasn were
  weren what when where whether which while who whom whose why will with won would wouldn yet
  you your yours`.split(/\s+/),
);

/** Scripts that put no spaces between words. The first are Thai, Lao, Burmese and Khmer. */
const SPELT = "\u0e01-\u0e4e\u0e81-\u0ecd\u1000-\u103f\u1780-\u17d3";
const KANA_AND_HAN = "\u3041-\u30fa\u30fc\u3400-\u9fff\uf900-\ufaff";
/** Accents and vowel signs, which belong to a word though they are not letters. */
const MARKS = "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0981-\u0dff";
const MARKUP =
  /<(script|style)[ >].{0,100000}?<\/\1>|<\/?[a-z!][^<>]*>|(?:https?:\/\/|www\.)[!-~]+|&#?[a-z0-9]+;/gsu;
const RUN = new RegExp(`(?:(?![${SPELT}${KANA_AND_HAN}])[\\p{L}\\p{N}_]|[${MARKS}])+`, "gu");
const PIECE = new RegExp(`(?=([${SPELT}]{4}|[${KANA_AND_HAN}]{2}))`, "gu");
const NOT_A_WORD = /[\p{Nd}_]|^.$|^[a-z]{2}$/u;

/**
 * The distinct words of a text, in lower case, and short pieces of any script with no spaces.
 * @param {string} text
 */
export function wordsOf(text) {
  const plain = text.toLowerCase().replace(MARKUP, " ");
  const pieces = new Set(plain.match(RUN));
  for (const [, piece] of plain.matchAll(PIECE)) pieces.add(piece);
  return [...pieces].filter((piece) => !STOP_WORDS.has(piece) && !NOT_A_WORD.test(piece));
}

/** @type {WeakMap<Column, Map<number, string[]>>} */
const wordsOfLevels = new WeakMap();

/**
 * How many of some rows have each word. A text is split only the first time that it is counted.
 * @param {Column} column
 * @param {Iterable<number>} rows
 */
export function wordCounts(column, rows) {
  if (!wordsOfLevels.has(column)) wordsOfLevels.set(column, new Map());
  const known = wordsOfLevels.get(column);
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const row of rows) {
    const code = column.values[row];
    if (!known.has(code)) known.set(code, wordsOf(column.levels[code] ?? ""));
    for (const word of known.get(code)) counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return counts;
}
