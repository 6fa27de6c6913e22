/** @file The controls that choose the column by which the maps are coloured. */

import { byImportance } from "../core/columns.js";
import { completion, matching } from "../ui/completion.js";
import { fill, html, menu } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

/** With more columns than this, a box helps to find one. */
const MANY_COLUMNS = 25;

/** @param {Store} store */
export function colourChooser(store) {
  const { data, state } = store;
  const colourMenu = menu("Colour by", colourOptions(store), state.colour, (colour) =>
    store.set({ colour }),
  );
  store.watch(["colour"], () => {
    colourMenu.value = String(state.colour);
  });
  return [
    html("label", {}, html("h2", {}, "Colour"), colourMenu),
    data.columns.length > MANY_COLUMNS && columnFinder(store),
  ];
}

/** @param {Store} store @returns {[number, string][]} */
function colourOptions({ data }) {
  const derived = [...data.columns.keys()].filter((index) => data.columns[index].derived);
  const labels = data.targets.map(({ column }) => column).filter((column) => column >= 0);
  const order = new Set([data.target, ...labels, ...derived, ...byImportance(data), -1]);
  return [...order].map((index) => [index, data.columns[index]?.name ?? "nothing"]);
}

/**
 * A box that finds the column to colour by, as its name is typed.
 * @param {Store} store
 */
function columnFinder(store) {
  const options = colourOptions(store);
  const names = options.map(([, name]) => name);
  const box = html("input", {
    type: "text",
    "aria-label": "Find a column",
    placeholder: "Find a column",
    spellcheck: "false",
  });
  const message = html("p", { class: "message" });
  const offer = () => {
    const matches = box.value ? matching(names, box.value) : [];
    const lacking = box.value && !matches.length;
    message.textContent = lacking
      ? "The page has no such column. To add one: --show, or show= in Python."
      : "";
    return matches;
  };
  /** @param {string} name */
  const take = (name) => {
    box.value = "";
    store.set({ colour: options[names.indexOf(name)][0] });
  };
  box.addEventListener("blur", () => fill(message));
  return html(
    "div",
    { class: "offering" },
    box,
    html("div", { class: "under" }, completion(box, offer, take, true), message),
  );
}
