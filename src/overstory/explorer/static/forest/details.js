/** @file The panel for the block or link that was clicked. */

import { counted, rankName } from "../core/words.js";
import { aside, button, fill, html, menu } from "../ui/dom.js";
import { saveButtons } from "../ui/picture.js";
import { iceCurves } from "./curves.js";
import { thresholds } from "./thresholds.js";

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
    const [source, target] = [focus.source, focus.target].map((at) => paths.forest.features[at]);
    const isLink = focus.target !== undefined;
    const rank = rankName(focus.rank);
    const name = isLink
      ? `${source.name} → ${target?.name ?? "leaf"}, from ${rank}`
      : `${source.name}, ${rank}`;
    const close = button("Close", () => store.set({ focus: null, passes: null }));
    fill(
      panel,
      html("div", { class: "bar" }, html("h2", { class: "grow" }, name), close),
      ...(isLink
        ? [...takers(store, name), effect(store, source, target)]
        : thresholds(paths, focus)),
    );
  });
  return panel;
}

/** @param {Store} store @param {string} name */
function takers(store, name) {
  const { passes, selection } = store.state;
  const takes = (/** @type {number} */ row) =>
    passes[row] > 0 && (!selection || selection.mask[row] > 0);
  const count = passes.filter((_, row) => takes(row)).length;
  const shading = store.data.maps.length
    ? " On the map, they are stronger the more trees send them this way."
    : "";
  return [
    aside(
      `Taken by ${counted(count, selection ? "selected row" : "row")}, in at least one tree.${shading}`,
    ),
    button("Select these rows", () => store.select(takes, `Through ${name}`)),
  ];
}

/** @param {Store} store @param {Feature} varied @param {Feature|undefined} other */
function effect(store, varied, other) {
  const holder = html("div");
  /** @param {Feature} first @param {Feature|undefined} second @param {number} [output] */
  function show(first, second, output = first.curves.liveliest) {
    const { classes } = store.data.forest;
    const { chart, gist } = iceCurves(store, first, second, output);
    const { outputs } = first.curves;
    const controls = html(
      "div",
      { class: "bar soft" },
      outputs.length > 1 &&
        menu(
          "Output",
          outputs.map((at) => [at, classes[at]]),
          output,
          (at) => show(first, second, at),
        ),
      second?.curves &&
        second !== first &&
        button("Swap", () => show(second, first), { title: "Vary the other feature" }),
      saveButtons("curves", () => chart),
    );
    fill(holder, gist, chart, controls);
  }
  if (varied.curves) show(varied, other);
  else if (other?.curves) show(other, varied);
  else fill(holder, aside("The page holds no curves for these features."));
  return holder;
}
