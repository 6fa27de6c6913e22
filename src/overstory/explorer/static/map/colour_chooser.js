/** @file The controls that choose the column by which the maps are coloured. */

import { byImportance } from "../core/columns.js";
import { folded } from "../core/spelling.js";
import { absentNote } from "../search/wording.js";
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
  const { data } = store;
  const options = colourOptions(store).filter(([position]) => position >= 0);
  const names = options.map(([, name]) => name);
  const box = html("input", {
    type: "text",
    "aria-label": "Find a column",
    placeholder: "Find a column",
    spellcheck: "false",
    autocapitalize: "off",
  });
  const message = html("p", { class: "message", role: "status" });
  const typed = () => (names.includes(box.value) ? box.value : box.value.trim());
  const matches = () => (typed() ? matching(names, typed()) : []);
  const isTyped = (/** @type {string} */ name) => folded(name) === folded(typed());

  function offer() {
    const offered = matches();
    const isLacking = typed() && !offered.some(isTyped) && (data.absentColumns || !offered.length);
    fill(message, isLacking && `The page has no column “${typed()}”.${absentNote(data)}`);
    return offered;
  }

  /** What is typed may be the whole name of a column that the page lacks, as CD7 is beside CD74. */
  function meant() {
    const [first] = matches();
    return isTyped(first) || !data.absentColumns ? first : undefined;
  }

  /** @param {string} name @param {boolean} isMarked Whether the user pointed to it. */
  function take(name, isMarked) {
    const isGuess = !isMarked && !isTyped(name);
    fill(
      message,
      isGuess && `No column is named “${typed()}”, so the map is coloured by “${name}”.`,
    );
    box.value = "";
    store.set({ colour: options[names.indexOf(name)][0] });
  }

  box.addEventListener("blur", () => fill(message));
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || !box.value) return;
    // This gives up the name, and not the selection.
    event.stopPropagation();
    box.value = "";
    fill(message);
  });
  return html(
    "div",
    { class: "offering" },
    box,
    html("div", { class: "under" }, completion(box, offer, take, meant), message),
  );
}
