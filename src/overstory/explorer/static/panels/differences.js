/** @file Rank the columns by how much selected rows differ from the rest. */

import { evenSample, histogram } from "../core/columns.js";

/**
 * @import {Column, Data} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 */

/** The ranking reads at most this many rows of each side. */
const SAMPLE = 5000;

/**
 * The share of the rows in each level or bin, and last the share that is missing.
 * @param {Column} column
 * @param {Int32Array} rows
 */
export function shares(column, rows) {
  return histogram(column, rows).map((count) => count / rows.length);
}

/**
 * The Kolmogorov-Smirnov distance for ordered values, and total variation for categories. Each
 * category gives up one standard error, or a column of many levels would always seem to differ.
 * @param {Column} column
 * @param {Int32Array} selected
 * @param {Int32Array} rest
 */
function distance(column, selected, rest) {
  const p = shares(column, selected);
  const q = shares(column, rest);
  const noise = 1 / selected.length + 1 / rest.length;
  let total = 0;
  let running = 0;
  if (column.levels && !column.ordered) {
    for (let index = 0; index < p.length; index++) {
      const pooled =
        (p[index] * selected.length + q[index] * rest.length) / (selected.length + rest.length);
      total +=
        Math.max(Math.abs(p[index] - q[index]) - Math.sqrt(pooled * (1 - pooled) * noise), 0) / 2;
    }
    return total;
  }
  for (let index = 0; index < p.length - 1; index++) {
    running += p[index] - q[index];
    total = Math.max(total, Math.abs(running));
  }
  return Math.max(total - 0.5 * Math.sqrt(noise) * total, 0);
}

/**
 * Return the positions of the columns that differ, most first, and the rows not selected.
 * @param {Data} data
 * @param {Selection} selection
 * @returns {{order: number[], rest: Int32Array}}
 */
export function differences(data, { mask, rows }) {
  const rest = new Int32Array(data.size - rows.length);
  let count = 0;
  for (let row = 0; row < data.size; row++) {
    if (!mask[row]) rest[count++] = row;
  }
  if (!rest.length) return { order: [], rest };
  const selectedSample = evenSample(rows, SAMPLE);
  const restSample = evenSample(rest, SAMPLE);
  const scores = data.columns.map((column) =>
    column.derived || column.outcome || column.kind === "text"
      ? 0
      : distance(column, selectedSample, restSample),
  );
  const order = [...scores.keys()].filter((index) => scores[index] > 0);
  return { order: order.sort((a, b) => scores[b] - scores[a]), rest };
}
