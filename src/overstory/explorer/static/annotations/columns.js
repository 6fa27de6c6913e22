/** @file A person's own findings as columns for a saved CSV. */

import { ACCEPTED, reviewTitles } from "./decisions.js";
import { membersOf } from "./selections.js";

/**
 * @import {Store} from "../core/store.js"
 * @import {FurtherColumn} from "../panels/csv.js"
 */

/**
 * A column for each named selection, and two for the labels if any was reviewed. A region's new
 * name is in the page's own column.
 * @param {Store} store
 * @returns {FurtherColumn[]}
 */
export function annotationColumns({ data, state: { named, decisions } }) {
  /** @type {FurtherColumn[]} */
  const columns = named.map((entry) => {
    const mask = membersOf(entry, data.size);
    return { name: entry.name, text: (row) => (mask[row] ? "True" : "False") };
  });
  if (!decisions.size) return columns;
  /** @param {number} row */
  function outcome(row) {
    if (!decisions.has(row)) return "";
    return decisions.get(row) === ACCEPTED ? "accepted" : "corrected";
  }
  const [outcomeTitle, labelTitle] = reviewTitles(data);
  return [
    ...columns,
    { name: outcomeTitle, text: outcome },
    { name: labelTitle, text: (row) => String(decisions.get(row) ?? "") },
  ];
}
