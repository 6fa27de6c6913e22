/** @file A region's name as elements. */

import { termsOf } from "../core/names.js";
import { html } from "./dom.js";

/**
 * The terms of a name, each of which moves to the next line as a whole.
 * @param {string} name
 */
export function termElements(name) {
  const terms = termsOf(name);
  return terms.flatMap((term, index) =>
    index < terms.length - 1
      ? [html("span", { class: "term" }, `${term},`), " "]
      : [html("span", { class: "term" }, term)],
  );
}
