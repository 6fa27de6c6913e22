/** @file Lists of rows, and the rows that are most like one. */

import { byImportance } from "../core/columns.js";
import { briefValue, clipped, counted, valueText, whole } from "../core/words.js";
import { aside, button, html } from "../ui/dom.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const SHOWN = 8;
const COLUMNS_COMPARED = 50;
/** A list of rows shows so many letters of a free text. */
const EXCERPT = 160;

/**
 * The column by which people know a row, if there is one.
 * @param {Data} data
 */
export function nameColumn({ columns }) {
  return columns.find((column) => column.kind === "text" && !column.prose);
}

/**
 * A button that names a row and selects it.
 * @param {Store} store
 * @param {number} row
 * @param {string} note
 */
export function rowItem(store, row, note) {
  const { columns, rowNumbers } = store.data;
  const names = nameColumn(store.data);
  const prose = columns.find((column) => column.prose);
  const onclick = () => store.select((candidate) => candidate === row, "Picked from a list");
  return html(
    "button",
    { type: "button", class: "plain item", onclick },
    html("strong", {}, `Row ${whole(rowNumbers[row])}`),
    html("span", { class: "soft" }, names && briefValue(names, row)),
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

/**
 * The list of the rows most like one, or null if there are none.
 * @param {Store} store
 * @param {number} row
 */
export function similarList(store, row) {
  const { data } = store;
  const { rows, measure, copies } = similarRows(data, row);
  if (!rows.length) return null;
  const isListed = (/** @type {number} */ candidate) =>
    candidate === row || rows.includes(candidate);
  const why = `Like row ${whole(data.rowNumbers[row])}`;
  const selectAll = button("Select these", () => store.select(isListed, why), {
    class: "plain soft",
  });
  const items = rows.map((otherRow) => {
    const values = leadingValues(data, otherRow);
    return rowItem(store, otherRow, copies.includes(otherRow) ? `A copy · ${values}` : values);
  });
  const others = counted(copies.length, "other row");
  const ofCopies = `It is the same as ${others} in every column that the model reads.`;
  return html(
    "div",
    { id: "similar" },
    html("div", { class: "bar" }, html("h3", { class: "grow" }, "Rows most like it"), selectAll),
    aside(copies.length ? `${measure} ${ofCopies}` : measure),
    ...items,
  );
}

/**
 * The rows most like one, what measured that, and all its copies, which come first.
 * @param {Data} data
 * @param {number} row
 */
export function similarRows(data, row) {
  const { similar, similarNote, isSample } = data;
  const copies = copiesOf(data, row);
  const { rows, measure } = similar
    ? { rows: similar.rows.subarray(row * similar.k, (row + 1) * similar.k), measure: similarNote }
    : roughlySimilar(data, row);
  return {
    rows: [...new Set([...copies.slice(0, SHOWN), ...rows])].slice(0, SHOWN),
    measure: isSample ? `${measure} Only the rows in this page were compared.` : measure,
    copies,
  };
}

/**
 * Stand in for the model's measure. The page cannot compare texts as the model does, nor columns
 * that it does not hold, and then the map must serve.
 * @param {Data} data
 * @param {number} row
 */
function roughlySimilar(data, row) {
  const { readsText, maps, ranking } = data;
  const { length } = comparedColumns(data);
  const caution = "The model's own list may differ.";
  if (length && !readsText) {
    const nRead = data.columns.filter((column) => column.used).length;
    const columns = counted(length, length < nRead ? "leading column" : "column");
    const weights = ranking.some(([, score]) => score > 0) ? "by importance" : "alike";
    const measure = `By distance in ${columns}, weighted ${weights}. ${caution}`;
    return { rows: nearestRows(data, row), measure };
  }
  if (!maps.length) return { rows: [], measure: "" };
  const distances = new Float64Array(data.size);
  for (const axis of maps[0].axes) {
    for (let other = 0; other < data.size; other++)
      distances[other] += (axis[other] - axis[row]) ** 2;
  }
  const measure = `By distance on ${maps[0].name || "the map"}. ${caution}`;
  return { rows: least(distances, row), measure };
}

/**
 * The other rows that equal one in all that the model reads. With a column missing, none is known.
 * @param {Data} data
 * @param {number} row
 */
function copiesOf({ columns, readsAbsent, size }, row) {
  const read = columns.filter((column) => column.used).map((column) => column.values);
  /** @type {number[]} */
  const copies = [];
  if (readsAbsent || !read.length) return copies;
  for (let other = 0; other < size; other++) {
    let at = 0;
    while (at < read.length && isSame(read[at][other], read[at][row])) at++;
    if (at === read.length && other !== row) copies.push(other);
  }
  return copies;
}

/** @param {number} a @param {number} b */
function isSame(a, b) {
  return a === b || (Number.isNaN(a) && Number.isNaN(b));
}

/**
 * The leading columns that the model reads, each with its weight.
 * @param {Data} data
 */
function comparedColumns(data) {
  const ranked = data.ranking.filter(([, score]) => score > 0);
  const weights = new Map(ranked.map(([, score, position]) => [position, score]));
  return byImportance(data)
    .map((position) => ({
      column: data.columns[position],
      weight: ranked.length ? weights.get(position) : 1,
    }))
    .filter(({ column, weight }) => column.used && weight)
    .slice(0, COLUMNS_COMPARED);
}

/**
 * The rows nearest to one, with each column scaled by its range and weighted by its importance.
 * @param {Data} data
 * @param {number} row
 */
export function nearestRows(data, row) {
  const distances = new Float32Array(data.size);
  for (const { column, weight } of comparedColumns(data)) {
    const { values, levels, ordered, low, high } = column;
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
