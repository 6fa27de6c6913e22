/** @file The list of the map's regions. */

import { histogram } from "../core/columns.js";
import { counted, percent } from "../core/words.js";
import { aside, html, shortList } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

/** @param {Store} store @param {number} at @param {boolean} add */
export function selectRegion(store, at, add) {
  const { regions, columns, regionColumn } = store.data;
  const { values, levels } = columns[regionColumn];
  const code = levels.indexOf(regions[at].name);
  store.select((row) => values[row] === code, `Region: ${regions[at].name}`, add, at);
}

/** @param {Store} store */
export function regionsPanel(store) {
  const { regions, regionColumn } = store.data;
  if (!regions.length) return null;
  const column = store.data.columns[regionColumn];
  const counts = histogram(column);
  const items = regions.map(({ name, rule, precision, recall, mix, distinctive }, at) => {
    const count = counts[column.levels.indexOf(name)];
    const said = rule
      ? `${rule} (precision ${percent(precision)}, recall ${percent(recall)})`
      : distinctive && `No short rule fits; ${distinctive}`;
    /** @param {MouseEvent} event */
    const onclick = (event) => selectRegion(store, at, event.shiftKey);
    return html(
      "button",
      { type: "button", class: "plain item", onclick },
      html("strong", {}, name),
      html(
        "span",
        { class: "soft" },
        [count && counted(count, "row"), mix].filter(Boolean).join(" · "),
      ),
      said && aside(said),
    );
  });
  return html("section", { id: "regions" }, html("h2", {}, "Regions"), ...shortList(items, 5));
}
