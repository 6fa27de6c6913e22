/** @file One row's card: its label and prediction, the reasons, its values, and rows like it. */

import { clipped, valueText } from "../core/words.js";
import { html } from "../ui/dom.js";
import { rowReasons } from "./reasons.js";
import { rowValues, valuePairs } from "./row_values.js";
import { nameColumn, similarList } from "./similar.js";
import { wholeTexts } from "./texts.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const STRANGE =
  "This row is strange: it is unlike the training rows, so its place on the map and any " +
  "prediction may mean little.";

/** @param {Store} store @param {number} row */
export function rowPanel(store, row) {
  const { data } = store;
  const names = nameColumn(data);
  const name = names && clipped(valueText(names, row), 120);
  return [
    name && html("h3", { id: "row-name", dir: "auto" }, name),
    html("dl", { id: "row-facts" }, ...valuePairs(leadingColumns(data), row)),
    Boolean(data.novel?.[row]) && html("p", { id: "strange", class: "warning" }, STRANGE),
    ...rowReasons(store, row),
    ...wholeTexts(data, row),
    rowValues(data, row),
    similarList(store, row),
  ];
}

/**
 * Each target's label and prediction, and then the region.
 * @param {Data} data
 */
function leadingColumns({ columns, targets, regionColumn }) {
  const outcomes = [...columns.keys()].filter((position) => columns[position].outcome);
  const labels = targets.flatMap(({ column, prediction }) => [column, prediction]);
  return [...new Set([...outcomes, ...labels, regionColumn])]
    .filter((position) => position >= 0)
    .map((position) => columns[position]);
}
