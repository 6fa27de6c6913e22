/** @file The table of the selected rows, or with none, of all. */

import { keyColumns } from "../core/columns.js";
import { briefValue, whole } from "../core/words.js";
import { button, download, fill, html, table } from "../ui/dom.js";
import { asCsv } from "./csv.js";

/** @import {Store} from "../core/store.js" */

const PAGE_SIZE = 25;
const MOST_COLUMNS = 30;

/** @param {Store} store */
export function rowsCard(store) {
  const { data, state } = store;
  const columns = keyColumns(data, MOST_COLUMNS).map((index) => data.columns[index]);
  const status = html("span", { class: "soft grow cut" });
  const holder = html("div", { class: "scroll", tabindex: 0 });
  let first = 0;
  const allRows = new Int32Array(data.size).map((_, row) => row);
  const listedRows = () => state.selection?.rows ?? allRows;
  const back = button("‹", () => show(first - PAGE_SIZE), { "aria-label": "Earlier rows" });
  const forward = button("›", () => show(first + PAGE_SIZE), { "aria-label": "Later rows" });
  const save = button("Save CSV", () => download(asCsv(data, listedRows()), "selection.csv"), {
    title: "These rows, with every column in the page",
  });
  const bar = html("div", { class: "bar" }, html("h2", {}, "Rows"), status, back, forward, save);
  const card = html("section", { id: "rows", class: "card", "aria-label": "Rows" }, bar, holder);

  /** @param {number} start */
  function show(start) {
    const rows = listedRows();
    const page = [...rows.subarray(start, start + PAGE_SIZE)];
    first = start;
    back.disabled = start === 0;
    forward.disabled = start + PAGE_SIZE >= rows.length;
    status.textContent = `${whole(start + 1)}–${whole(start + page.length)} of ${whole(rows.length)}`;
    if (columns.length === MOST_COLUMNS) status.append(`, ${MOST_COLUMNS} columns`);
    const lines = page.map((row) => [
      whole(data.rowNumbers[row]),
      ...columns.map((column) => briefValue(column, row)),
    ]);
    fill(holder, table([data.header[0], ...columns.map((column) => column.name)], lines));
  }

  store.watch(["selection"], () => show(0));
  return card;
}
