/** @file Rank the columns by how much selected rows differ from the rest. */

import { histogram, spread } from "../core/columns.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 */

/** The ranking reads at most this many rows of each side. */
const SAMPLE = 5000;

/** @param {Column} column @param {Int32Array} rows */
export function shares(column, rows) {
  return histogram(column, rows).map((count) => count / rows.length);
}

/**
 * The Kolmogorov-Smirnov distance for ordered values, and total variation for categories. Each
 * category gives up one standard error, or a column of many levels would always seem to differ.
 * @param {Column} column @param {Int32Array} ours @param {Int32Array} rest
 */
function distance(column, ours, rest) {
  const [p, q] = [shares(column, ours), shares(column, rest)];
  const noise = 1 / ours.length + 1 / rest.length;
  let [total, running] = [0, 0];
  if (column.levels && !column.ordered) {
    for (let at = 0; at < p.length; at++) {
      const pooled = (p[at] * ours.length + q[at] * rest.length) / (ours.length + rest.length);
      total += Math.max(Math.abs(p[at] - q[at]) - Math.sqrt(pooled * (1 - pooled) * noise), 0) / 2;
    }
    return total;
  }
  for (let at = 0; at < p.length - 1; at++) {
    running += p[at] - q[at];
    total = Math.max(total, Math.abs(running));
  }
  return Math.max(total - 0.5 * Math.sqrt(noise) * total, 0);
}

/** @param {Data} data @param {Selection} selection @returns {{order: number[], rest: Int32Array}} */
export function differences(data, { mask, rows }) {
  const rest = new Int32Array(data.size - rows.length);
  for (let row = 0, at = 0; row < data.size; row++) if (!mask[row]) rest[at++] = row;
  if (!rest.length) return { order: [], rest };
  const [some, others] = [rows, rest].map((side) => spread(side, SAMPLE));
  const scores = data.columns.map((column) =>
    column.derived || column.kind === "text" ? 0 : distance(column, some, others),
  );
  const order = [...scores.keys()].filter((at) => scores[at] > 0);
  return { order: order.sort((a, b) => scores[b] - scores[a]), rest };
}
