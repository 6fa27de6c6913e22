/** @file The features that a block of others holds. */

import { percent } from "../core/words.js";
import { aside, html, shortList } from "../ui/dom.js";
import { classInWords, countsRows, endWeights, sampleInWords } from "./counted.js";
import { LEAF } from "./flows.js";
import { openBlock } from "./focus.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Focus, Store} from "../core/store.js"
 */

const SHOWN = 20;

/**
 * A bar for each of the features, which opens it as its own block would.
 * @param {Store} store
 * @param {Paths} paths
 * @param {Focus} block
 */
export function otherFeatures(store, paths, { rank, named, predicted }) {
  const { forest } = paths;
  const { blocks, total } = paths.count(endWeights(store, paths), rank + 1, predicted);
  const others = [...blocks[rank]]
    .filter(([feature]) => feature !== LEAF && !named.includes(feature))
    .sort((a, b) => b[1] - a[1]);
  const bars = others.map(([source, flow]) => {
    const { name } = forest.features[source];
    const onclick = () => openBlock(store, { rank, source, predicted });
    return html(
      "button",
      { type: "button", class: "plain ranked", title: name, onclick },
      html("span", { class: "cut" }, name),
      html("span", { class: "meter", style: `width:${(100 * flow) / others[0][1]}%` }),
      html("span", { class: "soft" }, percent(flow / total)),
    );
  });
  const whose = store.state.selection ? "the selected rows' paths" : "the paths";
  const towards = predicted < 0 ? "" : ` to ${classInWords(forest, predicted)}`;
  const sample = countsRows(store) ? sampleInWords(store) : "";
  const lead = `Each one's share of ${whose}${towards}. Click one to see where it splits. ${sample}`;
  return [aside(lead.trim()), ...shortList(bars, SHOWN)];
}
