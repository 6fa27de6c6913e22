/** @file One row's values, and the rows that are most like it. */

import { byImportance, keyColumns } from "../core/columns.js";
import { briefValue, clipped, whole } from "../core/words.js";
import { aside, button, html } from "../ui/dom.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const SHOWN = 8;
const COLUMNS_COMPARED = 50;

/**
 * A button that names a row and selects it.
 * @param {Store} store
 * @param {number} row
 * @param {string} note
 */
export function rowItem(store, row, note) {
  const { columns, rowNumbers } = store.data;
  const nameColumn = columns.find((column) => column.kind === "text");
  const onclick = () => store.select((candidate) => candidate === row, "Picked from a list");
  return html(
    "button",
    { type: "button", class: "plain item", onclick },
    html("strong", {}, `Row ${whole(rowNumbers[row])}`),
    html("span", { class: "soft" }, nameColumn && briefValue(nameColumn, row)),
    aside(note),
  );
}

/**
 * A row's values in the columns that matter most.
 * @param {Data} data
 * @param {number} row
 */
export function leadingValues(data, row) {
  return byImportance(data)
    .slice(0, 4)
    .map((index) => data.columns[index])
    .map((column) => `${clipped(column.name, 16)} ${briefValue(column, row) || "–"}`)
    .join(" · ");
}

/** @param {Store} store @param {number} row */
export function rowPanel(store, row) {
  const { data } = store;
  const facts = keyColumns(data, 10).flatMap((index) => [
    html("dt", {}, clipped(data.columns[index].name, 28)),
    html("dd", {}, briefValue(data.columns[index], row) || "–"),
  ]);
  const { similar } = data;
  const rows = similar
    ? [...similar.rows.subarray(row * similar.k, (row + 1) * similar.k)]
    : nearestRows(data, row);
  const isListed = (/** @type {number} */ candidate) =>
    candidate === row || rows.includes(candidate);
  const why = `Like row ${whole(data.rowNumbers[row])}`;
  const selectAll = button("Select these", () => store.select(isListed, why), {
    class: "plain soft",
  });
  return [
    html("dl", {}, ...facts),
    html(
      "div",
      { id: "similar" },
      html("div", { class: "bar" }, html("h3", { class: "grow" }, "Rows most like it"), selectAll),
      aside(similar ? "By the model's own measure." : "By the leading columns in this page."),
      ...rows.map((otherRow) => rowItem(store, otherRow, leadingValues(data, otherRow))),
    ),
  ];
}

/**
 * The rows nearest to one, with each column scaled by its range and weighted by its importance.
 * @param {Data} data
 * @param {number} row
 */
export function nearestRows(data, row) {
  const weights = new Map(data.ranking.map(([, score, column]) => [column, Math.max(score, 0)]));
  const distances = new Float32Array(data.size);
  const used = byImportance(data).filter((index) => data.columns[index].used);
  for (const index of used.slice(0, COLUMNS_COMPARED)) {
    const { values, levels, ordered, low, high } = data.columns[index];
    const weight = weights.size ? (weights.get(index) ?? 0) : 1;
    const rowValue = values[row];
    let span = high - low || 1;
    if (levels) span = ordered ? levels.length - 1 : 1;
    for (let otherRow = 0; otherRow < distances.length; otherRow++) {
      const change = ((values[otherRow] - rowValue) / span) ** 2;
      // A column adds at most its weight, as it does when just one of the two values is NaN.
      if (change < 1) distances[otherRow] += weight * change;
      else if (!Object.is(values[otherRow], rowValue)) distances[otherRow] += weight;
    }
  }
  /** @type {number[]} */
  const best = [];
  for (let otherRow = 0; otherRow < distances.length; otherRow++) {
    if (otherRow === row || distances[otherRow] >= distances[best[SHOWN - 1]]) continue;
    best.push(otherRow);
    best.sort((a, b) => distances[a] - distances[b]).splice(SHOWN);
  }
  return best;
}
