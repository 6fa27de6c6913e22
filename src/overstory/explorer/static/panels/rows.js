/** @file The table of the selected rows, or with none, of all. */

import { telling } from "../core/columns.js";
import { briefValue, clipped, whole } from "../core/words.js";
import { button, fill, html } from "../ui/dom.js";
import { download } from "../ui/download.js";
import { asCsv } from "./csv.js";

/** @import {Store} from "../core/store.js" */

const PAGE = 25;
const MOST_COLUMNS = 30;

/** @param {string[]} header @param {string[][]} lines */
export function table(header, lines) {
  const head = html(
    "tr",
    {},
    ...header.map((name) => html("th", { scope: "col", title: name }, clipped(name, 40))),
  );
  const body = lines.map((line) => html("tr", {}, ...line.map((text) => html("td", {}, text))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}

/** @param {Store} store */
export function rowsCard(store) {
  const { data, state } = store;
  const columns = telling(data, MOST_COLUMNS).map((at) => data.columns[at]);
  const [place, holder] = [
    html("span", { class: "soft grow cut" }),
    html("div", { class: "scroll", tabindex: 0 }),
  ];
  let first = 0;
  const every = new Int32Array(data.size).map((_, row) => row);
  const chosen = () => state.selection?.rows ?? every;
  const back = button("‹", () => show(first - PAGE), { "aria-label": "Earlier rows" });
  const on = button("›", () => show(first + PAGE), { "aria-label": "Later rows" });
  const save = button("Save CSV", () => download(asCsv(data, chosen()), "selection.csv"), {
    title: "These rows, with every column in the page",
  });
  const bar = html("div", { class: "bar" }, html("h2", {}, "Rows"), place, back, on, save);
  const card = html("section", { id: "rows", class: "card", "aria-label": "Rows" }, bar, holder);

  /** @param {number} start */
  function show(start) {
    const rows = chosen();
    const page = [...rows.subarray(start, start + PAGE)];
    first = start;
    back.disabled = start === 0;
    on.disabled = start + PAGE >= rows.length;
    place.textContent = `${whole(start + 1)}–${whole(start + page.length)} of ${whole(rows.length)}`;
    if (columns.length === MOST_COLUMNS) place.append(`, ${MOST_COLUMNS} columns`);
    const lines = page.map((row) => [
      whole(data.rowNumbers[row]),
      ...columns.map((column) => briefValue(column, row)),
    ]);
    fill(holder, table([data.header[0], ...columns.map((column) => column.name)], lines));
  }

  store.watch(["selection"], () => show(0));
  return card;
}
