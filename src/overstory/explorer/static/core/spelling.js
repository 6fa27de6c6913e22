/** @file Text with the differences that a search forgives taken out. */

/** @import {Column} from "./payload.js" */

/**
 * What a plain keyboard types for the signs and letters that are not a letter and an accent.
 * @type {Record<string, string>}
 */
const TYPED_AS = {
  ...{ "‘": "'", "’": "'", ʼ: "'", "´": "'", "“": '"', "”": '"', "„": '"' },
  ...{ "‐": "-", "‑": "-", "–": "-", "—": "-", "−": "-", "\u00a0": " ", "\u202f": " " },
  ...{ ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i", ς: "σ" },
};
const UNTYPED = new RegExp(`[${Object.keys(TYPED_AS).join("")}]`, "g");

/**
 * Text in lower case, with no accents, and with straight quotes and plain dashes.
 * @param {string} text
 */
export function folded(text) {
  const lower = text.toLowerCase();
  if (!/[\u0080-\uffff]/.test(lower)) return lower;
  // Composing again restores the syllables of Korean and the voiced letters of Japanese.
  const unaccented = lower
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC");
  return unaccented.replace(UNTYPED, (letter) => TYPED_AS[letter]);
}

/**
 * Make a reader of a column's converted levels. It keeps them, since whole texts are slow to
 * convert. Those of a derived column are few, and change when a region is renamed.
 * @param {(column: Column) => string[]} convert
 * @returns {(column: Column) => string[]}
 */
function kept(convert) {
  /** @type {WeakMap<string[], string[]>} */
  const known = new WeakMap();
  return (column) => {
    if (column.derived) return convert(column);
    if (!known.has(column.levels)) known.set(column.levels, convert(column));
    return known.get(column.levels);
  };
}

export const lowerLevels = kept(({ levels }) => levels.map((level) => level.toLowerCase()));
export const foldedLevels = kept((column) => lowerLevels(column).map(folded));

/**
 * Whether some text is one of a column's levels, however it is spelt.
 * @param {Column} column
 * @param {string} text
 */
export function isLevel(column, text) {
  return Boolean(column.levels) && foldedLevels(column).includes(folded(text));
}
