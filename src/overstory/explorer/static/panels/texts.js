/** @file Free text in the side panel: a row's whole text, and the words of a selection. */

import { percent, valueText, whole } from "../core/words.js";
import { nameInRule } from "../search/terms.js";
import { aside, html } from "../ui/dom.js";
import { tellingWords } from "./telling_words.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** @param {Data} data @param {number} row */
export function wholeTexts(data, row) {
  return data.columns
    .filter((column) => column.prose)
    .map((column) => {
      const text = valueText(column, row);
      const isCut = column.cutAt && [...text].length > column.cutAt;
      return html(
        "div",
        {},
        html("h3", {}, column.name),
        html("p", { class: "prose", dir: "auto", tabindex: 0 }, text || "–"),
        isCut && aside(`The page holds only the first ${whole(column.cutAt)} letters.`),
      );
    });
}

/**
 * For each column of free text, the words that set the selected rows apart. Each is a search.
 * @param {Store} store
 * @param {Int32Array} rest
 */
export function wordLists({ data, state }, rest) {
  return data.columns
    .filter((column) => column.prose && rest.length)
    .map((column) => {
      const words = tellingWords(column, state.selection.rows, rest, data.stopWords);
      const lines = words.map(({ word, share, elsewhere }) => {
        const query = `${nameInRule(column.name)} contains "${word}"`;
        return html(
          "button",
          { type: "button", class: "plain ranked", title: query, onclick: () => search(query) },
          html("span", { class: "cut" }, word),
          html("span", { class: "meter", style: `width:${100 * share}%` }),
          html("span", { class: "soft" }, `${percent(share)} against ${percent(elsewhere)}`),
        );
      });
      const lead = words.length
        ? "Their share of these rows, against the rest. Click a word to find it."
        : "No word sets these rows apart.";
      const heading = html("h3", {}, `Words in ${column.name}`);
      return html("div", { class: "words" }, heading, aside(lead), ...lines);
    });
}

/**
 * Run a query through the search box, where it can then be changed.
 * @param {string} query
 */
function search(query) {
  const box = /** @type {HTMLInputElement} */ (document.querySelector("#search input"));
  box.value = query;
  box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
}
