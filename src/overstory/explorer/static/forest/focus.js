/** @file Put a block or a link in focus, and keep it in the view. */

import { ViewError } from "../core/view.js";
import { LEAF } from "./flows.js";
import { OTHERS } from "./folding.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Forest} from "../core/payload.js"
 * @import {Focus, Store} from "../core/store.js"
 */

/** In the view's text, these stand for what is not a feature. A feature is given by its position. */
const WORDS = new Map([
  [LEAF, "leaf"],
  [OTHERS, "others"],
]);

/**
 * @param {Store} store
 * @param {Paths} paths
 * @param {Focus} focus
 */
export function focusOn(store, paths, focus) {
  const isLink = focus.target !== undefined;
  store.set({ focus, passes: isLink ? paths.passes(focus, store.data.size) : null });
}

/**
 * Focus on a feature's block, and colour the map by its column.
 * @param {Store} store
 * @param {Focus} block
 */
export function openBlock(store, block) {
  const column = columnOf(store.data.forest, block.source);
  store.set({ focus: block, passes: null, ...(column < 0 ? {} : { colour: column }) });
}

/**
 * The column that can colour the map for a block, or -1.
 * @param {Forest} forest
 * @param {number} feature
 */
export function columnOf({ features }, feature) {
  // Each row has a text of its own, so its colour would tell nothing.
  return feature < 0 || features[feature].kind === "text" ? -1 : features[feature].column;
}

/**
 * @param {Store} store
 * @param {Paths} paths
 * @param {() => number} chosenClass
 */
export function keepFocus(store, paths, chosenClass) {
  store.keep(["focus"], {
    name: "focus",
    save: () => (store.state.focus ? focusText(store.state.focus) : ""),
    restore(text) {
      if (!text) return store.set({ focus: null, passes: null });
      focusOn(store, paths, { ...readFocus(text, paths.forest), predicted: chosenClass() });
    },
  });
}

/**
 * The rank, the source, and then a link's target or the features that are not among the others.
 * @param {Focus} focus
 */
export function focusText({ rank, source, target, named }) {
  const features = [source, ...(named ?? (target === undefined ? [] : [target]))];
  return [rank, ...features.map((feature) => WORDS.get(feature) ?? feature)].join("-");
}

/**
 * @param {string} text As `focusText` gave it.
 * @param {Forest} forest
 * @returns {Focus}
 */
export function readFocus(text, { features, rankSizes }) {
  const codes = new Map([...WORDS].map(([code, word]) => [word, code]));
  const [rank, source, ...rest] = text.split("-").map((word) => codes.get(word) ?? Number(word));
  const isLink = source !== OTHERS && rest.length > 0;
  const isWellFormed = /^\d+-(others(-\d+)*|\d+(-\d+|-leaf)?)$/.test(text);
  const fits = [source, ...rest].every((feature) => feature < features.length);
  if (!isWellFormed || !fits || rank + Number(isLink) >= rankSizes.length) {
    throw new ViewError("The address names a block or link that this forest does not have.");
  }
  if (source === OTHERS) return { rank, source, named: rest };
  return isLink ? { rank, source, target: rest[0] } : { rank, source };
}
