/** @file The target among some rows, beside the same figure for all the rows. */

import { histogram, mean } from "../core/columns.js";
import { percent, rounded } from "../core/words.js";

/** @import {Column} from "../core/payload.js" */

/**
 * The commonest class of some rows, or their mean. It is empty if none of them has a label.
 * @param {Column} target
 * @param {Int32Array} rows
 */
export function mixBesideAll(target, rows) {
  if (!target.levels) {
    const everyRow = new Int32Array(target.values.length).map((_, row) => row);
    const means = [mean(target, rows), mean(target, everyRow)];
    if (Number.isNaN(means[0])) return "";
    const [selected, overall] = means.map((value) => rounded(value, target.kind));
    return `mean ${target.name} ${selected} (all rows: ${overall})`;
  }
  const selected = labelledShares(histogram(target, rows));
  const lead = selected.reduce((best, share, code) => (share > selected[best] ? code : best), 0);
  if (!(selected[lead] > 0)) return "";
  const overall = percent(labelledShares(histogram(target))[lead]);
  return `${percent(selected[lead])} ${target.name} = ${target.levels[lead]} (all rows: ${overall})`;
}

/** @param {Float64Array} counts The last is of the rows with no label, which do not count. */
function labelledShares(counts) {
  const labelled = counts.subarray(0, -1);
  const total = labelled.reduce((sum, count) => sum + count, 0);
  return labelled.map((count) => count / total);
}
