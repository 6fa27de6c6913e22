/** @file Keep a person's own findings with the view. */

import { ViewError } from "../core/view.js";
import { restoreDecisions, savedDecisions } from "./decisions.js";
import { AnnotationError } from "./naming.js";
import { restoreNames, savedNames } from "./regions.js";
import { restoreSelections, savedSelections } from "./selections.js";
import { sharedDecisions, sharedNames, sharedSelections, shareWithHost } from "./sharing.js";

/**
 * @import {State, Store} from "../core/store.js"
 * @import {Part} from "../core/view.js"
 * @typedef {object} Kind One kind of annotation.
 * @property {string} name Its key in the address.
 * @property {keyof State} key
 * @property {string} words
 * @property {(store: Store) => unknown[][]} saved
 * @property {(store: Store, saved: unknown[][]) => void} restore It trusts nothing in `saved`.
 * @property {(store: Store) => unknown} shared What the widget makes its columns from.
 */

/** @type {Kind[]} */
const KINDS = [
  {
    name: "named",
    key: "named",
    words: "named selections",
    saved: savedSelections,
    restore: restoreSelections,
    shared: sharedSelections,
  },
  {
    name: "renamed",
    key: "names",
    words: "names of regions",
    saved: savedNames,
    restore: restoreNames,
    shared: sharedNames,
  },
  {
    name: "reviewed",
    key: "decisions",
    words: "reviewed labels",
    saved: savedDecisions,
    restore: restoreDecisions,
    shared: sharedDecisions,
  },
];

/** @param {Store} store */
export function keepAnnotations(store) {
  for (const kind of KINDS) {
    const part = partOf(store, kind);
    store.keep([kind.key], part);
    if (store.data.framed && parent !== window) shareWithHost(store, kind, part);
  }
}

/** @param {Store} store @param {Kind} kind @returns {Part} */
function partOf(store, { name, words, saved, restore }) {
  return {
    name,
    isWork: true,
    save() {
      const entries = saved(store);
      return entries.length ? JSON.stringify(entries) : "";
    },
    restore(text) {
      try {
        restore(store, parsed(text));
      } catch (error) {
        if (!(error instanceof AnnotationError || error instanceof ViewError)) throw error;
        throw new ViewError(`The ${words} could not be restored. ${error.message}`);
      }
    },
  };
}

/** @param {string} text @returns {unknown[][]} */
function parsed(text) {
  const isPlain = (/** @type {unknown} */ value) => value === null || typeof value !== "object";
  try {
    const entries = JSON.parse(text || "[]");
    const isEntry = (/** @type {unknown} */ entry) => Array.isArray(entry) && entry.every(isPlain);
    if (Array.isArray(entries) && entries.every(isEntry)) return entries;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new AnnotationError("The address is damaged.");
}
