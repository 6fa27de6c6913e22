/** @file Find the words that are common in the selected rows' texts, and rare in the others. */

import { evenSample } from "../core/columns.js";

/**
 * @import {Column} from "../core/payload.js"
 * @typedef {{word: string, share: number, elsewhere: number}} TellingWord
 */

const SHOWN = 8;
/** Words are proposed by at most so many rows of each side, and by the start of each text. */
const SAMPLE = 1500;
const LETTERS_READ = 2000;
/** So many of those words are then counted in every row. */
const COUNTED = 30;
const FEWEST_ROWS = 3;
const LEAST_SHARE = 0.02;
const LEAST_RATIO = 1.5;
/** A pair stands for one of its words if it is in this share of the rows that have the word. */
const MOSTLY = 0.6;
const NEGATIONS = ["no", "not"];
const PARTICLES = ["up", "down", "off", "out", "back"];
const MARKUP = /<\/?[a-z!][^<>]*>|https?:\/\/\S+|www\.\S+|&#?\w+;/g;
/** Scripts that put no spaces between words, as in `tables/texts/words.py`. */
const UNSPACED = /[\p{sc=Thai}\p{sc=Lao}\p{sc=Mymr}\p{sc=Khmr}\p{sc=Hira}\p{sc=Kana}\p{sc=Han}]/u;
const PIECE = /[\p{L}\p{M}\p{N}]+(?:['’](?!s\b)\p{L}+)?|[^ ]/gu;
const LETTERS = /^[\p{L}\p{M}]{2,}$/u;

/** @type {WeakMap<Column, string[]>} */
const lowerCased = new WeakMap();

/**
 * The words that best tell some rows from the rest. A share is of the rows whose text contains the
 * word, even within a longer one, so that it agrees with the search.
 * @param {Column} column
 * @param {Int32Array} rows
 * @param {Int32Array} rest
 * @param {string[]} stopWords
 * @returns {TellingWord[]}
 */
export function tellingWords(column, rows, rest, stopWords) {
  if (rows.length < FEWEST_ROWS || !rest.length) return [];
  if (!lowerCased.has(column)) {
    lowerCased.set(
      column,
      column.levels.map((text) => text.toLowerCase()),
    );
  }
  const texts = lowerCased.get(column);
  const stopped = new Set(stopWords);
  const samples = [rows, rest].map((side) => evenSample(side, SAMPLE));
  const [inside, outside] = samples.map((sample) =>
    termCounts(
      Array.from(sample, (row) => texts[column.values[row]] ?? ""),
      stopped,
    ),
  );
  const proposed = [...inside]
    .filter(([, count]) => count >= FEWEST_ROWS)
    .map(([word, count]) => ({
      word,
      share: count / samples[0].length,
      elsewhere: (outside.get(word) ?? 0) / samples[1].length,
    }));
  // The evidence must be more than the best of so many words reaches by chance.
  const bar = Math.log(inside.size + 1) + 3;
  const telling = best(proposed)
    .slice(0, COUNTED)
    .map(({ word }) => {
      const contains = texts.map((text) => text.includes(word));
      const [share, elsewhere] = [rows, rest].map(
        (side) => side.filter((row) => contains[column.values[row]]).length / side.length,
      );
      return { word, share, elsewhere };
    })
    .filter((entry) => evidence(entry, rows.length, rest.length) > bar);
  return withoutRepeats(best(telling)).slice(0, SHOWN);
}

/**
 * The number of texts that have each word, and each pair of words.
 * @param {string[]} texts
 * @param {Set<string>} stopped
 */
function termCounts(texts, stopped) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const text of texts) {
    const terms = new Set();
    let before = "";
    let mayStart = false;
    for (const word of pieces(text.slice(0, LETTERS_READ).replace(MARKUP, "."))) {
      const hasSubject = LETTERS.test(word) && !stopped.has(word);
      if (hasSubject) terms.add(word);
      const isPair = mayStart
        ? hasSubject || PARTICLES.includes(word)
        : hasSubject && NEGATIONS.includes(before);
      if (isPair && !UNSPACED.test(word)) terms.add(`${before} ${word}`);
      before = word;
      mayStart = hasSubject;
    }
    for (const term of terms) counts.set(term, (counts.get(term) ?? 0) + 1);
  }
  return counts;
}

/** @type {Intl.Segmenter|undefined} */
let segmenter;

/**
 * A text's words and signs. The browser's dictionaries split a script that has no spaces.
 * @param {string} text
 * @returns {string[]}
 */
function pieces(text) {
  if (!Intl.Segmenter || !UNSPACED.test(text)) return text.match(PIECE) ?? [];
  segmenter ??= new Intl.Segmenter(undefined, { granularity: "word" });
  return Array.from(segmenter.segment(text), ({ segment }) => segment).filter(
    (piece) => piece !== " ",
  );
}

/**
 * The words that are much commoner than elsewhere, the most telling first.
 * @param {TellingWord[]} words
 */
function best(words) {
  /** @param {TellingWord} entry */
  const weight = ({ share, elsewhere }) => share * Math.log((share + 0.02) / (elsewhere + 0.02));
  return words
    .filter(({ share, elsewhere }) => share >= LEAST_SHARE && share >= LEAST_RATIO * elsewhere)
    .sort((a, b) => weight(b) - weight(a));
}

/**
 * The log likelihood ratio of two shares against one for all the rows.
 * @param {TellingWord} entry
 * @param {number} selected
 * @param {number} others
 */
function evidence({ share, elsewhere }, selected, others) {
  const overall = (share * selected + elsewhere * others) / (selected + others);
  /** @param {number} p @param {number} q */
  const part = (p, q) => (p > 0 ? p * Math.log(p / q) : 0);
  /** @param {number} p */
  const divergence = (p) => part(p, overall) + part(1 - p, 1 - overall);
  return selected * divergence(share) + others * divergence(elsewhere);
}

/**
 * Put a pair in place of a word that mostly comes in it, and drop what repeats an earlier word.
 * @param {TellingWord[]} words
 */
function withoutRepeats(words) {
  /** @type {TellingWord[]} */
  const kept = [];
  for (const entry of words) {
    const isItsPair = (/** @type {TellingWord} */ { word, share }) =>
      word !== entry.word && word.split(" ").includes(entry.word) && share >= MOSTLY * entry.share;
    const fuller = words.find(isItsPair) ?? entry;
    const repeats = kept.some(
      ({ word }) => word.includes(fuller.word) || fuller.word.includes(word),
    );
    if (!repeats) kept.push(fuller);
  }
  return kept;
}
