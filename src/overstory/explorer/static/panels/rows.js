/** @file The table of the selected rows, or with none, of all. */

import { annotationColumns } from "../annotations/columns.js";
import { keyColumns, rowsUpTo } from "../core/columns.js";
import { briefValue, counted, valueText, whole } from "../core/words.js";
import { button, download, fill, html, table } from "../ui/dom.js";
import { asCsv, csvCaution } from "./csv.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Selection, Store} from "../core/store.js"
 */

const PAGE_SIZE = 25;
const MOST_COLUMNS = 30;

/** @param {Store} store */
export function rowsCard(store) {
  const { data, state } = store;
  const columns = keyColumns(data, MOST_COLUMNS).map((index) => data.columns[index]);
  const status = html("span", { class: "soft grow cut" });
  const note = html("p", { class: "soft foot" });
  const holder = html("div", { class: "scroll", tabindex: 0 });
  let first = 0;
  /** @type {Selection|null} What the table lists. It stays while one of its rows is opened. */
  let listed = null;
  let isOpening = false;
  const allRows = rowsUpTo(data.size);
  const listedRows = () => listed?.rows ?? allRows;
  const back = button("‹", () => show(first - PAGE_SIZE), { "aria-label": "Earlier rows" });
  const forward = button("›", () => show(first + PAGE_SIZE), { "aria-label": "Later rows" });
  const reselect = button("", () => store.set({ selection: listed, focus: null, passes: null }));
  const csv = () => asCsv(data, listedRows(), annotationColumns(store));
  const save = button("Save CSV", () => download(csv(), "selection.csv"), {
    title: "All the rows of this table, with every column in the page",
  });
  const heading = html("h2", {}, "Rows");
  const bar = html("div", { class: "bar" }, heading, status, reselect, back, forward, save);
  const caution = csvCaution(data);
  if (caution) bar.append(html("p", { id: "csv-caution", class: "soft" }, caution));

  /** @param {number} start */
  function show(start) {
    const rows = listedRows();
    const page = [...rows.subarray(start, start + PAGE_SIZE)];
    first = start;
    back.disabled = start === 0;
    forward.disabled = start + PAGE_SIZE >= rows.length;
    status.textContent = `${whole(start + 1)}–${whole(start + page.length)} of ${whole(rows.length)}`;
    note.textContent = cutsInWords(data, columns, page);
    const lines = page.map((row) => ["", ...columns.map((column) => briefValue(column, row))]);
    const grid = table([data.header[0], ...columns.map((column) => column.name)], lines);
    for (const [index, line] of [...grid.tBodies[0].rows].entries()) {
      const number = whole(data.rowNumbers[page[index]]);
      // The button is for the keyboard. Its click reaches the line, as any other does.
      const attributes = { type: "button", class: "plain", "aria-label": `Open row ${number}` };
      fill(line.cells[0], html("button", attributes, number));
      line.addEventListener("click", () => open(page[index]));
    }
    fill(holder, grid);
    markOpenRow();
  }

  /** @param {number} row */
  function open(row) {
    // A drag over some values, to copy them, ends in a click too.
    if (getSelection().type === "Range" && holder.contains(getSelection().anchorNode)) return;
    isOpening = true;
    store.select((candidate) => candidate === row, "Picked from the table");
    isOpening = false;
  }

  function markOpenRow() {
    const rows = listedRows();
    const openRow = state.selection === listed ? -1 : state.selection.rows[0];
    for (const [index, line] of [...holder.querySelectorAll("tbody tr")].entries()) {
      line.ariaCurrent = rows[first + index] === openRow ? "true" : null;
    }
    reselect.hidden = openRow < 0 || !listed || rows.length === 1;
    reselect.textContent = `Back to these ${whole(rows.length)}`;
  }

  store.watch(["selection"], () => {
    if (isOpening || (state.selection === listed && holder.firstChild)) return markOpenRow();
    listed = state.selection;
    show(0);
  });
  store.watch(["names"], () => show(first));
  return html("section", { id: "rows", class: "card", "aria-label": "Rows" }, bar, note, holder);
}

/**
 * Say what the table leaves out of some rows, and how to see it.
 * @param {Data} data
 * @param {Column[]} columns Those that it shows.
 * @param {number[]} rows
 */
function cutsInWords(data, columns, rows) {
  const countGiven = (/** @type {Column[]} */ list) => list.filter((each) => !each.derived).length;
  const [nShown, nAll] = [countGiven(columns), countGiven(data.columns) + data.absentColumns];
  const isCut = (/** @type {Column} */ column) =>
    rows.some((row) => briefValue(column, row) !== valueText(column, row));
  return [
    nShown < nAll && `This shows ${whole(nShown)} of ${counted(nAll, "column")}.`,
    columns.some(isCut) && "Long values are shortened.",
    "Click a row for its card, which has its values in full.",
  ]
    .filter(Boolean)
    .join(" ");
}
