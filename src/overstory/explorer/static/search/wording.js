/** @file Phrases that the search's messages share. */

import { clipped, counted, whole } from "../core/words.js";

/** @import {Column, Data} from "../core/payload.js" */

const MOST_LISTED = 4;

/**
 * Some names or values in quotes, as in: “a”, “b” and “c”.
 * @param {string[]} texts
 */
export function listing(texts) {
  const shown = texts.length > MOST_LISTED + 1 ? MOST_LISTED : texts.length;
  const items = texts.slice(0, shown).map((text) => `“${clipped(text, 40)}”`);
  if (shown < texts.length) items.push(`${whole(texts.length - shown)} others`);
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items[0];
}

/** @param {Column} column */
export function cutNote({ name, cutAt }) {
  return `Only the first ${whole(cutAt)} letters of each text in “${name}” are searched.`;
}

/**
 * What to add, after a space, on finding that the page has no column of some name.
 * @param {Data} data
 */
export function absentNote({ absentColumns }) {
  if (!absentColumns) return "";
  return ` It lacks ${counted(absentColumns, "column")} of the table. To add one that was not hidden: --show, or show= in Python.`;
}
