/** @file What a person has decided of each doubtful label: to accept it, or to correct it. */

import { decodeRows, encodeRows } from "../core/row_sets.js";
import { AnnotationError } from "./naming.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 * @typedef {string|number} Label The name of a class, or a number.
 * @typedef {Map<number, Label|null>} Decisions By row: its new label, or `ACCEPTED`.
 */

/** @type {null} */
export const ACCEPTED = null;

/** @type {Record<string, string>} The units in which such targets are learnt, and so corrected. */
const UNITS = { date: "days since 1970", duration: "seconds" };

/** @type {WeakMap<Data, Map<number, number>>} */
const ranks = new WeakMap();

/**
 * A row's position among the doubtful ones, or -1.
 * @param {Data} data
 * @param {number} row
 */
export function rankOf(data, row) {
  if (!ranks.has(data)) ranks.set(data, new Map(data.suspects.map(([each], rank) => [each, rank])));
  return ranks.get(data).get(row) ?? -1;
}

/**
 * The target's name, with the unit of its corrections if that is not the column's own.
 * @param {Data} data
 */
export function correctedName({ doubts, columns }) {
  const unit = !doubts.classes && UNITS[columns.find(({ name }) => name === doubts.target)?.kind];
  return unit ? `${doubts.target} (${unit})` : doubts.target;
}

/**
 * The titles of the columns that hold the decisions and the new labels, if there can be any.
 * @param {Data} data
 */
export function reviewTitles(data) {
  if (!data.suspects.length) return [];
  return ["Label review", `Corrected ${correctedName(data)}`].map((title) => {
    let distinct = title;
    for (let copy = 2; data.header.includes(distinct); copy++) distinct = `${title} (${copy})`;
    return distinct;
  });
}

/**
 * Refuse what cannot be a row's label. To give it the one that it has is to accept that.
 * @param {Data} data
 * @param {number} row
 * @param {unknown} label
 */
function checkedLabel(data, row, label) {
  const rank = rankOf(data, row);
  if (rank < 0) throw new AnnotationError("One of those labels is not in doubt in this page.");
  const { classes, labels, target } = data.doubts;
  if (label === ACCEPTED || label === labels[rank]) return ACCEPTED;
  if (classes ? classes.some((name) => name === label) : Number.isFinite(label)) {
    return /** @type {Label} */ (label);
  }
  throw new AnnotationError(`A label must be ${classes ? `a class of ${target}` : "a number"}.`);
}

/**
 * @param {Store} store
 * @param {number} row
 * @param {Label|null|undefined} label With none, the row is no longer reviewed.
 */
export function decide(store, row, label) {
  const decisions = new Map(store.state.decisions);
  if (label === undefined) decisions.delete(row);
  else decisions.set(row, checkedLabel(store.data, row, label));
  store.set({ decisions });
}

/**
 * The rows that were accepted and those that were corrected, each in order.
 * @param {Decisions} decisions
 */
export function reviewedRows(decisions) {
  const rows = [...decisions.keys()].sort((a, b) => a - b);
  return {
    accepted: rows.filter((row) => decisions.get(row) === ACCEPTED),
    corrected: rows.filter((row) => decisions.get(row) !== ACCEPTED),
  };
}

/**
 * Each label that was given, with its rows.
 * @param {Store} store
 */
export function savedDecisions({ data, state }) {
  /** @type {Map<Label|null, number[]>} */
  const byLabel = new Map();
  for (const [row, label] of [...state.decisions].sort(([a], [b]) => a - b)) {
    if (!byLabel.has(label)) byLabel.set(label, []);
    byLabel.get(label).push(row);
  }
  return [...byLabel].map(([label, rows]) => [label, encodeRows(Int32Array.from(rows), data.size)]);
}

/** @param {Store} store @param {unknown[][]} saved As `savedDecisions` gave it. */
export function restoreDecisions(store, saved) {
  /** @type {Decisions} */
  const decisions = new Map();
  for (const [label, text] of saved) {
    for (const row of decodeRows(String(text), store.data.size)) {
      decisions.set(row, checkedLabel(store.data, row, label));
    }
  }
  store.set({ decisions });
}
