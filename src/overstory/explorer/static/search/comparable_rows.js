/**
 * @file The rows with which a selection can fairly be compared.
 *
 * Wrong predictions among the held-out rows have look-alikes among the training rows, which could
 * never have been selected. Counted against a rule, those would make every rule seem poor.
 */

import { namesRegions } from "../core/names.js";

/**
 * @import {Column, Data, Numbers} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 *
 * @typedef {object} Limit A kind of row, of which every selected row is one.
 * @property {(row: number) => boolean} admits
 * @property {string} words What follows "rows that".
 * @property {Column} [column] The column that tells the kind.
 */

/** A selection keeps to some rows by design if chance would keep it to them less often than this. */
const CHANCE = 0.01;
/** By a row's role. */
const ROLES = ["were used in training", "were held out", "have no label"];

/**
 * Those of the rows outside a selection that are of its kind, and what kind that is, if not any.
 * @param {Data} data
 * @param {Selection} selection
 * @param {Int32Array} rest
 * @returns {{rest: Int32Array, kinds: string[]}}
 */
export function comparableRows(data, { rows, query }, rest) {
  const kinds = [];
  let others = rest;
  for (const { admits, words, column } of limitsOf(data, rows)) {
    const admitted = new Int32Array(others.length);
    let count = 0;
    for (let at = 0; at < others.length; at++)
      if (admits(others[at])) admitted[count++] = others[at];
    // A selection of all the rows of a kind can be compared only with the other kinds.
    if (!count || count === others.length) continue;
    const share = (rows.length + count) / (rows.length + others.length);
    const isAskedFor = column && query?.toLowerCase().includes(column.name.toLowerCase());
    if (!isAskedFor && share ** rows.length >= CHANCE) continue;
    others = admitted.subarray(0, count);
    kinds.push(words);
  }
  return { rest: others, kinds };
}

/**
 * What the selected rows share that comes of the fit, and not of their values.
 * @param {Data} data
 * @param {Int32Array} rows
 * @returns {Limit[]}
 */
function limitsOf({ columns, roles }, rows) {
  /** @type {Limit[]} */
  const limits = [];
  const roleColumn = columns.find(({ derived }) => derived === "Role in the fit");
  if (roleColumn) {
    const isTaken = ROLES.map(() => false);
    for (let at = 0; at < rows.length; at++) isTaken[roles[rows[at]]] = true;
    const words = ROLES.filter((_, role) => isTaken[role]).join(" or ");
    limits.push({ admits: (row) => isTaken[roles[row]], words, column: roleColumn });
  }
  for (const column of columns) {
    // Lying in no region is a matter of a row's values.
    if (!column.derived || namesRegions(column) || !isPartial(column)) continue;
    const admits = (/** @type {number} */ row) => hasValue(column, column.values[row]);
    if (rows.every(admits))
      limits.push({ admits, words: `have a value of “${column.name}”`, column });
  }
  return limits;
}

/** @param {Column} column @param {number} value */
function hasValue({ levels }, value) {
  return levels ? value >= 0 : !Number.isNaN(value);
}

/** @type {WeakMap<Numbers, boolean>} */
const partial = new WeakMap();

/**
 * Whether a measure was worked out for only some of the rows.
 * @param {Column} column
 */
function isPartial(column) {
  const { values, levels } = column;
  if (!partial.has(values)) partial.set(values, values.includes(levels ? -1 : Number.NaN));
  return partial.get(values);
}
