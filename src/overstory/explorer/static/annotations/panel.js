/** @file The panel that lists a person's own findings. */

import { counted, whole } from "../core/words.js";
import { aside, button, fill, html } from "../ui/dom.js";
import { ACCEPTED, reviewedRows } from "./decisions.js";
import { nameEditor } from "./name_editor.js";
import { originalName, renamedRegions, renameRegion } from "./regions.js";
import { nameRows, removeSelection, renameSelection, selectNamed } from "./selections.js";

/**
 * @import {Store} from "../core/store.js"
 * @import {Listed} from "./regions.js"
 * @import {NamedSelection} from "./selections.js"
 */

const KEEPING = "“Save this view” keeps these in a page, and “Save CSV” writes them as columns.";

/**
 * It is hidden until there is something to list.
 * @param {Store} store
 */
export function annotationsPanel(store) {
  const { data, state } = store;
  const panel = html("section", { id: "annotations", tabindex: -1 });
  /** @type {NamedSelection|null} The last to be removed, which can be put back. */
  let removed = null;

  /** Draw the list afresh after a press on one of its buttons, which takes the button away. */
  function settle() {
    show();
    panel.focus({ preventScroll: true });
  }

  /** @param {NamedSelection} entry */
  function selectionLine(entry) {
    const { name, rows } = entry;
    const save = (/** @type {string} */ typed) => renameSelection(store, entry, typed);
    function remove() {
      removed = entry;
      removeSelection(store, entry);
      settle();
    }
    const line = listed(
      item(name, counted(rows.length, "row"), (add) => selectNamed(store, entry, add)),
      action("Rename", name, () => fill(line, nameEditor(name, save, settle))),
      action("Remove", name, remove),
    );
    return line;
  }

  /** @param {Listed} listing */
  function regionLine({ level, index, region }) {
    const first = originalName(region);
    function restore() {
      renameRegion(store, region, first);
      settle();
    }
    const note = `${level}, first named ${first}`;
    return listed(
      item(region.name, note, (add) => store.selectRegion(index, add, level)),
      action("Restore", region.name, restore),
    );
  }

  /** @param {NamedSelection} entry */
  function removalLine({ name, rows }) {
    function putBack() {
      removed = null;
      nameRows(store, name, rows);
      settle();
    }
    return listed(aside(`“${name}” was removed.`), action("Put back", name, putBack));
  }

  function show() {
    const isReplaced = (/** @type {NamedSelection} */ { name }) =>
      name.toLowerCase() === removed?.name.toLowerCase();
    if (state.named.some(isReplaced)) removed = null;
    const lines = [
      ...state.named.map(selectionLine),
      removed && removalLine(removed),
      ...renamedRegions(data).map(regionLine),
      ...reviewLines(store),
    ].filter(Boolean);
    panel.hidden = !lines.length;
    fill(panel, html("h2", {}, "Your own findings"), html("div", {}, ...lines), aside(KEEPING));
  }

  store.watch(["named", "names", "decisions"], show);
  return panel;
}

/** @param {Store} store */
function reviewLines(store) {
  const { decisions } = store.state;
  const { accepted, corrected } = reviewedRows(decisions);
  /** @param {string} title @param {number} count @param {boolean} isAccepted */
  function line(title, count, isAccepted) {
    const isListed = (/** @type {number} */ row) =>
      decisions.has(row) && (decisions.get(row) === ACCEPTED) === isAccepted;
    const select = (/** @type {boolean} */ add) => store.select(isListed, title, add);
    return count > 0 && listed(item(title, `${whole(count)} of those in doubt`, select));
  }
  return [
    line("Accepted labels", accepted.length, true),
    line("Corrected labels", corrected.length, false),
  ];
}

/** @param {...Element} children */
function listed(...children) {
  return html("div", { class: "annotation" }, ...children);
}

/** @param {string} name @param {string} note @param {(add: boolean) => void} select */
function item(name, note, select) {
  const onclick = (/** @type {MouseEvent} */ event) => select(event.shiftKey);
  return html(
    "button",
    { type: "button", class: "plain item", onclick },
    html("strong", { dir: "auto" }, name),
    html("span", { class: "soft" }, note),
  );
}

/** @param {string} verb @param {string} name @param {() => void} act */
function action(verb, name, act) {
  return button(verb, act, { class: "plain soft", "aria-label": `${verb} ${name}` });
}
