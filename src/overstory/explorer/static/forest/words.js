/** @file The words of a text that push the prediction most. */

import { counted } from "../core/words.js";
import { barChart } from "../ui/charts.js";
import { aside, fill, html, menu } from "../ui/dom.js";
import { splitCount } from "./thresholds.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Focus} from "../core/store.js"
 * @import {Feature} from "../core/payload.js"
 * @typedef {{towards: string, words: [string, number][]}} WordList
 */

/**
 * A feature's lists of words. Only a text that is not hidden has any.
 * @param {Feature & {words?: WordList[]}} feature
 */
export const wordLists = (feature) => feature.words;

/**
 * Chart the words of a text's block: both lists if there are two, or else one from a menu.
 * @param {Paths} paths
 * @param {Focus} block
 * @returns {Element[]}
 */
export function tellingWords(paths, block) {
  const lists = wordLists(paths.forest.features[block.source]);
  const splits = `${counted(splitCount(paths, block), "split")} on this text.`;
  if (!lists.length) return [aside(`${splits} None of its words clearly moves the prediction.`)];
  const opening = aside(`${splits} Over all ranks, these words push the prediction most.`);
  /** @param {number} index */
  const chart = (index) => [
    aside(`Towards ${lists[index].towards}:`),
    barChart(
      lists[index].words.map(([label, front]) => ({ label, front, note: front.toFixed(2) })),
    ),
  ];
  if (lists.length <= 2) return [opening, ...lists.flatMap((_, index) => chart(index))];
  const holder = html("div", {}, ...chart(0));
  /** @type {[number, string][]} */
  const options = lists.map(({ towards }, index) => [index, towards]);
  const choice = menu("Towards", options, 0, (index) => fill(holder, ...chart(index)));
  return [opening, html("div", { class: "bar soft" }, choice), holder];
}
