/** @file Which paths are counted: the forest's own, or those that some rows take. */

import { counted, whole } from "../core/words.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Forest} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** @type {WeakMap<object, ArrayLike<number>>} By selection, or by forest for all the rows. */
const known = new WeakMap();

/**
 * Whether each path counts once for every row that takes it.
 * @param {Store} store
 */
export function countsRows({ data, state }) {
  return Boolean(state.selection) || data.forest.view.byRows;
}

/**
 * The weight of each end. It takes a pass over the routes, so it is worked out only when asked for.
 * @param {Store} store
 * @param {Paths} paths
 */
export function endWeights(store, paths) {
  const { data, state } = store;
  if (!countsRows(store)) return data.forest.endPaths;
  const key = state.selection ?? data.forest;
  if (!known.has(key)) {
    known.set(key, paths.rowsPerEnd(state.selection?.mask ?? new Uint8Array(data.size).fill(1)));
  }
  return known.get(key);
}

/**
 * How many rows are selected, or in the page if none is, and how many of those have routes.
 * @param {Store} store
 */
export function routedRows({ data, state: { selection } }) {
  const { routed } = data.forest;
  if (!selection) return { nRows: data.size, nRouted: routed.length };
  let nRouted = 0;
  for (let index = 0; index < routed.length; index++) nRouted += selection.mask[routed[index]];
  return { nRows: selection.rows.length, nRouted };
}

/**
 * Say which rows are followed through the trees, if that is only a sample of them.
 * @param {Store} store
 */
export function sampleInWords(store) {
  const { data, state } = store;
  const { nRows, nRouted } = routedRows(store);
  if (nRouted === nRows) return data.isSample ? "Only the rows in this page are counted." : "";
  const sample = `a random ${whole(data.forest.routed.length)} of its ${whole(data.size)} rows`;
  const opening = `The page follows ${sample} through the trees`;
  if (!state.selection) return `${opening}.`;
  if (nRouted) return `${opening}, and so ${whole(nRouted)} of the ${whole(nRows)} selected.`;
  const absent = nRows > 1 ? `none of these ${counted(nRows, "row")} is` : "this row is not";
  return `${opening}, and ${absent} among them. With fewer trees, it would follow more.`;
}

/**
 * A class with its target's name, as in "Survived = 1".
 * @param {Forest} forest
 * @param {number} code
 */
export function classInWords({ target, classes }, code) {
  return target ? `${target} = ${classes[code]}` : classes[code];
}
