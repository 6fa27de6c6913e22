/** @file A region's name, which may be broken or cut short only between its terms. */

/** @import {Column} from "./payload.js" */

const MORE = "…";
const TOKEN = /"(?:\\.|[^"\\])*"|, |./gs;

/**
 * Whether a column's values are the names of regions or subregions.
 * @param {Column} column
 */
export function namesRegions({ derived }) {
  return derived === "Region" || derived === "Subregion";
}

/**
 * Split a name at its commas, except those in brackets or quotes, as in "plan in (a, b)".
 * @param {string} name
 */
export function termsOf(name) {
  const terms = [""];
  let depth = 0;
  for (const [token] of name.matchAll(TOKEN)) {
    if (token === ", " && !depth) terms.push("");
    else terms[terms.length - 1] += token;
    if (token === "(" || token === "[") depth++;
    else if (depth && (token === ")" || token === "]")) depth--;
  }
  return terms;
}

/**
 * Lines of up to so many letters. A longer term has a line to itself.
 * @param {string} name
 * @param {number} letters
 */
export function linesOf(name, letters) {
  /** @type {string[]} */
  const lines = [];
  for (const term of termsOf(name)) {
    const fits =
      lines.length && (lines.at(-1).length + term.length + 2 <= letters || term === MORE);
    lines.push(fits ? `${lines.pop()}, ${term}` : term);
  }
  return lines;
}

/**
 * The terms that fit in so many letters, and the first in any case.
 * @param {string} name
 * @param {number} letters
 */
export function abridged(name, letters) {
  const [first, ...rest] = linesOf(name, letters);
  return rest.length ? `${first}, ${MORE}` : first;
}
