/** @file The panel for the block or link that was clicked. */

import { counted, rankName } from "../core/words.js";
import { aside, button, fill, html, menu } from "../ui/dom.js";
import { saveButtons } from "../ui/picture.js";
import { iceCurves } from "./curves.js";
import { thresholds } from "./thresholds.js";
import { tellingWords, wordLists } from "./words.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Feature} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** @param {Store} store @param {Paths} paths */
export function detailsPanel(store, paths) {
  const panel = html("section", { id: "details" });
  store.watch(["focus", "dark"], () => {
    const { focus } = store.state;
    panel.hidden = !focus;
    if (!focus) return;
    const source = paths.forest.features[focus.source];
    const target = paths.forest.features[focus.target];
    const isLink = focus.target !== undefined;
    const rank = rankName(focus.rank);
    const targetName = target?.name ?? "leaf";
    const name = isLink
      ? `${source.name} → ${targetName}, from ${rank}`
      : `${source.name}, ${rank}`;
    const close = button("Close", () => store.set({ focus: null, passes: null }));
    const heading = html("div", { class: "bar" }, html("h2", { class: "grow" }, name), close);
    if (isLink) fill(panel, heading, ...linkRows(store, name), linkCurves(store, source, target));
    else if (wordLists(source)) fill(panel, heading, ...tellingWords(paths, focus));
    else fill(panel, heading, ...thresholds(paths, focus));
  });
  return panel;
}

/**
 * Count the rows that take the link in focus, and offer to select them.
 * @param {Store} store
 * @param {string} name
 */
function linkRows(store, name) {
  const { passes, selection } = store.state;
  const takes = (/** @type {number} */ row) =>
    passes[row] > 0 && (!selection || selection.mask[row] > 0);
  const count = passes.filter((_, row) => takes(row)).length;
  const shading = store.data.maps.length
    ? " On the map, they are stronger the more trees send them this way."
    : "";
  const rows = counted(count, selection ? "selected row" : "row");
  return [
    aside(`Taken by ${rows}, in at least one tree.${shading}`),
    button("Select these rows", () => store.select(takes, `Through ${name}`)),
  ];
}

/**
 * The ICE curves of one of a link's features, coloured by the other.
 * @param {Store} store
 * @param {Feature} source
 * @param {Feature|undefined} target
 */
function linkCurves(store, source, target) {
  const holder = html("div");
  /** @param {Feature} varied @param {Feature|undefined} colouredBy @param {number} [output] */
  function show(varied, colouredBy, output = varied.curves.liveliest) {
    const { classes } = store.data.forest;
    const { chart, gist } = iceCurves(store, varied, colouredBy, output);
    const { outputs } = varied.curves;
    /** @type {[number, string][]} */
    const options = outputs.map((code) => [code, classes[code]]);
    const canSwap = colouredBy?.curves && colouredBy !== varied;
    const controls = html(
      "div",
      { class: "bar soft" },
      outputs.length > 1 &&
        menu("Output", options, output, (code) => show(varied, colouredBy, code)),
      canSwap &&
        button("Swap", () => show(colouredBy, varied), { title: "Vary the other feature" }),
      saveButtons("curves", () => chart),
    );
    fill(holder, gist, chart, controls);
  }
  if (source.curves) show(source, target);
  else if (target?.curves) show(target, source);
  else if (wordLists(source))
    fill(holder, aside("Text has no curves. Click its block for its words."));
  else fill(holder, aside("The page holds no curves for these features."));
  return holder;
}
