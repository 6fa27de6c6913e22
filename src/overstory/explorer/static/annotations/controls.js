/** @file The controls that name the selected rows, or rename the selected region. */

import { button, fill, html } from "../ui/dom.js";
import { nameEditor } from "./name_editor.js";
import { originalName, renameRegion } from "./regions.js";
import { nameRows, renameSelection, selectedEntry } from "./selections.js";

/** @import {Store} from "../core/store.js" */

/**
 * A button for the selection's bar, and a line to go under it. Both follow the selection.
 * @param {Store} store
 */
export function namingControls(store) {
  const opener = button("", edit);
  const line = html("div", { id: "naming" });

  function edit() {
    const region = store.selectedRegion();
    const entry = selectedEntry(store);
    /** @param {string} typed */
    function save(typed) {
      if (region) renameRegion(store, region, typed);
      else if (entry) renameSelection(store, entry, typed);
      else nameRows(store, typed, store.state.selection.rows);
    }
    fill(line, nameEditor((region ?? entry)?.name ?? "", save, close));
  }

  function close() {
    show();
    opener.focus();
  }

  function show() {
    const region = store.selectedRegion();
    const entry = selectedEntry(store);
    opener.textContent = region || entry ? "Rename" : "Name it";
    opener.title = region ? "Give this region a name of your own" : "Keep these rows under a name";
    const first = region && originalName(region);
    if (!region) fill(line, entry && html("h3", { dir: "auto" }, entry.name));
    else fill(line, first !== region.name && html("p", { class: "soft" }, `First named: ${first}`));
  }

  store.watch(["selection", "named", "names"], show);
  return [opener, line];
}
