/** @file Selections that a person has named. They may overlap. */

import { decodeRows, encodeRows } from "../core/row_sets.js";
import { reviewTitles } from "./decisions.js";
import { AnnotationError, checkedName } from "./naming.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 * @typedef {{name: string, rows: Int32Array}} NamedSelection
 */

/**
 * A selection's name is the title of its column in a saved CSV, so no other column may have it.
 * @param {Data} data
 * @param {unknown} typed
 * @param {NamedSelection[]} others
 */
function selectionName(data, typed, others) {
  const name = checkedName(typed, [...data.header, ...reviewTitles(data)], "A column");
  const taken = others.map((other) => other.name);
  return checkedName(name, taken, "Another selection");
}

/** @param {Store} store @param {string} typed @param {Int32Array} rows */
export function nameRows(store, typed, rows) {
  const { named } = store.state;
  // A selection's rows are a view of an array as long as the table, which a copy lets go of.
  const added = { name: selectionName(store.data, typed, named), rows: rows.slice() };
  store.set({ named: [...named, added] });
}

/** @param {Store} store @param {NamedSelection} entry @param {string} typed */
export function renameSelection(store, entry, typed) {
  const { named } = store.state;
  const others = named.filter((other) => other !== entry);
  const name = selectionName(store.data, typed, others);
  store.set({ named: named.map((other) => (other === entry ? { ...entry, name } : other)) });
}

/** @param {Store} store @param {NamedSelection} entry */
export function removeSelection(store, entry) {
  store.set({ named: store.state.named.filter((other) => other !== entry) });
}

/** @param {Store} store @param {NamedSelection} entry @param {boolean} add */
export function selectNamed(store, entry, add) {
  const mask = membersOf(entry, store.data.size);
  store.select((row) => mask[row], "From your named selections", add);
}

/** @param {NamedSelection} entry @param {number} size */
export function membersOf({ rows }, size) {
  const mask = new Uint8Array(size);
  for (let index = 0; index < rows.length; index++) mask[rows[index]] = 1;
  return mask;
}

/**
 * The named selection that has just the selected rows, if one does.
 * @param {Store} store
 */
export function selectedEntry({ state: { named, selection } }) {
  return named.find(
    ({ rows }) =>
      rows.length === selection?.rows.length && rows.every((row) => selection.mask[row]),
  );
}

/** @type {WeakMap<Int32Array, string>} The view is saved often, and these rows never change. */
const encoded = new WeakMap();

/** @param {Store} store */
export function savedSelections({ data, state }) {
  return state.named.map(({ name, rows }) => {
    if (!encoded.has(rows)) encoded.set(rows, encodeRows(rows, data.size));
    return [name, encoded.get(rows)];
  });
}

/** @param {Store} store @param {unknown[][]} saved As `savedSelections` gave it. */
export function restoreSelections(store, saved) {
  /** @type {NamedSelection[]} */
  const named = [];
  for (const [typed, text] of saved) {
    const name = selectionName(store.data, typed, named);
    const rows = decodeRows(String(text), store.data.size);
    if (!rows.length) throw new AnnotationError(`“${name}” has no rows.`);
    named.push({ name, rows });
  }
  store.set({ named });
}
