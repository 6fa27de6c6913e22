/** @file One row's values, and the rows that are most like it. */

import { byImportance, keyColumns } from "../core/columns.js";
import { briefValue, clipped, valueText, whole } from "../core/words.js";
import { aside, button, html } from "../ui/dom.js";
import { rowReasons } from "./reasons.js";
import { wholeTexts } from "./texts.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const SHOWN = 8;
const COLUMNS_COMPARED = 50;
/** A list of rows shows so many letters of a free text. */
const EXCERPT = 160;

/**
 * A button that names a row and selects it.
 * @param {Store} store
 * @param {number} row
 * @param {string} note
 */
export function rowItem(store, row, note) {
  const { columns, rowNumbers } = store.data;
  const nameColumn = columns.find((column) => column.kind === "text" && !column.prose);
  const prose = columns.find((column) => column.prose);
  const onclick = () => store.select((candidate) => candidate === row, "Picked from a list");
  return html(
    "button",
    { type: "button", class: "plain item", onclick },
    html("strong", {}, `Row ${whole(rowNumbers[row])}`),
    html("span", { class: "soft" }, nameColumn && briefValue(nameColumn, row)),
    prose && html("p", { dir: "auto" }, clipped(valueText(prose, row), EXCERPT)),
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
    .map((index) => data.columns[index])
    .filter((column) => !column.prose)
    .slice(0, 4)
    .map((column) => `${clipped(column.name, 16)} ${briefValue(column, row) || "–"}`)
    .join(" · ");
}

/** @param {Store} store @param {number} row */
export function rowPanel(store, row) {
  const { data } = store;
  const facts = keyColumns(data, 10)
    .filter((index) => !data.columns[index].prose)
    .flatMap((index) => [
      html("dt", {}, clipped(data.columns[index].name, 28)),
      html("dd", {}, briefValue(data.columns[index], row) || "–"),
    ]);
  const values = [...wholeTexts(data, row), ...rowReasons(store, row), html("dl", {}, ...facts)];
  const { rows, measure } = similarRows(data, row);
  if (!rows.length) return values;
  const isListed = (/** @type {number} */ candidate) =>
    candidate === row || rows.includes(candidate);
  const why = `Like row ${whole(data.rowNumbers[row])}`;
  const selectAll = button("Select these", () => store.select(isListed, why), {
    class: "plain soft",
  });
  return [
    ...values,
    html(
      "div",
      { id: "similar" },
      html("div", { class: "bar" }, html("h3", { class: "grow" }, "Rows most like it"), selectAll),
      aside(measure),
      ...rows.map((otherRow) => rowItem(store, otherRow, leadingValues(data, otherRow))),
    ),
  ];
}

/**
 * The rows most like one, and what measured that. The page cannot compare texts as the model does,
 * so the map stands in for them.
 * @param {Data} data
 * @param {number} row
 */
export function similarRows(data, row) {
  const { similar, readsText, maps } = data;
  if (similar) {
    const rows = [...similar.rows.subarray(row * similar.k, (row + 1) * similar.k)];
    return { rows, measure: "By the model's own measure." };
  }
  if (!readsText) {
    return { rows: nearestRows(data, row), measure: "By the leading columns in this page." };
  }
  if (!maps.length) return { rows: [], measure: "" };
  const distances = new Float64Array(data.size);
  for (const axis of maps[0].axes) {
    for (let other = 0; other < data.size; other++)
      distances[other] += (axis[other] - axis[row]) ** 2;
  }
  return { rows: least(distances, row), measure: `By distance on ${maps[0].name || "the map"}.` };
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
  return least(distances, row);
}

/**
 * The rows at the least distances, other than `row`.
 * @param {ArrayLike<number>} distances
 * @param {number} row
 */
function least(distances, row) {
  /** @type {number[]} */
  const best = [];
  for (let otherRow = 0; otherRow < distances.length; otherRow++) {
    if (otherRow === row || distances[otherRow] >= distances[best[SHOWN - 1]]) continue;
    best.push(otherRow);
    best.sort((a, b) => distances[a] - distances[b]).splice(SHOWN);
  }
  return best;
}
