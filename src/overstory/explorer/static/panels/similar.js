/** @file One row's values, and the rows that are most like it. */

import { byImportance, telling } from "../core/columns.js";
import { briefValue, clipped, whole } from "../core/words.js";
import { aside, button, html } from "../ui/dom.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const [SHOWN, COLUMNS_COMPARED] = [8, 50];

/** A button that names a row and selects it. @param {Store} store @param {number} row @param {string} said */
export function rowItem(store, row, said) {
  const { columns, rowNumbers } = store.data;
  const names = columns.find((column) => column.kind === "text");
  const onclick = () => store.select((one) => one === row, "Picked from a list");
  return html(
    "button",
    { type: "button", class: "plain item", onclick },
    html("strong", {}, `Row ${whole(rowNumbers[row])}`),
    html("span", { class: "soft" }, names && briefValue(names, row)),
    aside(said),
  );
}

/** @param {Store} store @param {number} row */
export function rowPanel(store, row) {
  const { data } = store;
  const facts = telling(data, 10).flatMap((at) => [
    html("dt", {}, clipped(data.columns[at].name, 28)),
    html("dd", {}, briefValue(data.columns[at], row) || "–"),
  ]);
  const { similar } = data;
  const rows = similar
    ? [...similar.rows.subarray(row * similar.k, (row + 1) * similar.k)]
    : nearest(data, row);
  const leaders = byImportance(data)
    .slice(0, 4)
    .map((at) => data.columns[at]);
  const gist = (/** @type {number} */ other) =>
    leaders
      .map((column) => `${clipped(column.name, 16)} ${briefValue(column, other) || "–"}`)
      .join(" · ");
  const all = button(
    "Select these",
    () =>
      store.select(
        (one) => one === row || rows.includes(one),
        `Like row ${whole(data.rowNumbers[row])}`,
      ),
    { class: "plain soft" },
  );
  return [
    html("dl", {}, ...facts),
    html(
      "div",
      { id: "similar" },
      html("div", { class: "bar" }, html("h3", { class: "grow" }, "Rows most like it"), all),
      aside(similar ? "By the model's own measure." : "By the leading columns in this page."),
      ...rows.map((other) => rowItem(store, other, gist(other))),
    ),
  ];
}

/** Columns are scaled by range, and weighted by importance. @param {Data} data @param {number} row */
function nearest(data, row) {
  const weights = new Map(data.ranking.map(([, score, column]) => [column, Math.max(score, 0)]));
  const apart = new Float32Array(data.size);
  const used = byImportance(data).filter((at) => data.columns[at].used);
  for (const at of used.slice(0, COLUMNS_COMPARED)) {
    const { values, levels, ordered, low, high } = data.columns[at];
    const weight = weights.size ? (weights.get(at) ?? 0) : 1;
    const [own, span] = [values[row], levels ? (ordered ? levels.length - 1 : 1) : high - low || 1];
    for (let other = 0; other < apart.length; other++) {
      const change = ((values[other] - own) / span) ** 2;
      if (change < 1) apart[other] += weight * change;
      else if (!Object.is(values[other], own)) apart[other] += weight;
    }
  }
  /** @type {number[]} */
  const best = [];
  for (let other = 0; other < apart.length; other++) {
    if (other === row || apart[other] >= apart[best[SHOWN - 1]]) continue;
    best.push(other);
    best.sort((a, b) => apart[a] - apart[b]).splice(SHOWN);
  }
  return best;
}
