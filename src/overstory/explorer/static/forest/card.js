/** @file The card that shows the forest's paths, and its controls. */

import { themed } from "../core/colours.js";
import { counted, percent, rankName } from "../core/words.js";
import { tick } from "../ui/charts.js";
import { fill, html, menu, switcher } from "../ui/dom.js";
import { picture, saveButtons } from "../ui/picture.js";
import { hideTooltip } from "../ui/tooltip.js";
import { add } from "./flows.js";
import { busiest } from "./folding.js";
import { enliven } from "./marks.js";
import { parallel } from "./parallel.js";
import { sankey } from "./sankey.js";

/**
 * @import {Flows, Paths} from "./flows.js"
 * @import {Forest} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** Muted, so that they are not taken for the map's colours. */
const TINTS = "#3f8f73 #5b84a8 #b98d4f #96709f #8ca04e #bd746a #4aa3a8 #8a7f66".split(" ");
const THRESHOLDS = [0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05];

/** @param {Store} store @param {Paths} paths */
export function forestCard(store, paths) {
  const { forest } = store.data;
  const { state } = store;
  const depth = forest.rankSizes.length;
  const shares = [...new Set([...THRESHOLDS, forest.view.least])].sort((a, b) => a - b);
  const overall = forest.view.byRows
    ? paths.taken(new Uint8Array(store.data.size).fill(1))
    : forest.endPaths;
  const view = {
    ranks: Math.min(depth, forest.view.ranks ?? (store.data.maps.length ? 4 : 5)),
    predicted: forest.view.byClass ? 0 : -1,
    threshold: shares.indexOf(forest.view.least),
    layout: 0,
  };
  const [stage, caption] = [html("div", { class: "stage" }), html("p", { class: "soft" })];
  const gist = html("p", { class: "foot gist" });
  const tints = tinted(paths, view.ranks);
  /** @type {ArrayLike<number>} */
  let weights;

  function draw() {
    const { width, height } = stage.getBoundingClientRect();
    if (!width) return;
    const flows = paths.count(weights, view.ranks, view.predicted);
    hideTooltip();
    if (!flows.total)
      return fill(
        stage,
        picture(width, height, tick("No path fits this choice.", width / 2, height / 2, "middle")),
      );
    const least = shares[view.threshold] * flows.total;
    const colour = (/** @type {number} */ feature) =>
      tints.get(feature) ?? (feature < 0 ? themed("faint") : "#869690");
    const drawing = [sankey, parallel][view.layout](flows, forest.features, {
      width,
      height,
      least,
      colour,
    });
    drawing.links = drawing.links.filter(([link]) => link.flow >= least);
    enliven(
      drawing,
      store,
      paths,
      flows.total,
      state.selection || forest.view.byRows ? "Rows × trees" : "Paths",
    );
    const focused = stage.contains(document.activeElement) && document.activeElement.ariaLabel;
    const marks = [...drawing.links, ...drawing.blocks].map((entry) => entry[1]);
    const heads = drawing.columns.map((x, rank) =>
      tick(rankName(rank), x, 9, view.layout ? "middle" : "start"),
    );
    fill(stage, picture(width, height, ...heads, ...drawing.rest, ...marks));
    marks.find((mark) => mark.ariaLabel === focused)?.focus();
    gist.textContent = inWords(flows, forest, !!state.selection);
    caption.textContent = drawing.note;
  }

  /** @param {keyof typeof view} name @returns {(value: number) => void} */
  const setter = (name) => (value) => {
    view[name] = value;
    draw();
  };
  store.watch(["selection"], () => {
    weights = state.selection ? paths.taken(state.selection.mask) : overall;
  });
  store.watch(["selection", "focus", "colour", "dark"], draw);
  new ResizeObserver(draw).observe(stage);

  const bar = html(
    "div",
    { class: "bar" },
    html("h2", { class: "grow" }, "The forest's paths"),
    switcher(["Sankey", "Parallel"], setter("layout")),
    saveButtons("paths", () => stage.querySelector("svg")),
  );
  const controls = html(
    "div",
    { class: "bar foot soft" },
    menu(
      "Ranks",
      forest.rankSizes.map((_, at) => [at + 1, counted(at + 1, "rank")]),
      view.ranks,
      setter("ranks"),
    ),
    forest.classes.length > 0 &&
      menu(
        "Class",
        ["all classes", ...forest.classes.map((name) => `to ${name}`)].map((name, at) => [
          at - 1,
          name,
        ]),
        view.predicted,
        setter("predicted"),
      ),
    menu(
      "Threshold",
      shares.map((share, at) => [
        at,
        share ? `links from ${+(100 * share).toPrecision(6)}%` : "all links",
      ]),
      view.threshold,
      setter("threshold"),
    ),
    caption,
  );
  return html(
    "section",
    { id: "forest", class: "card", "aria-label": "Forest" },
    bar,
    gist,
    stage,
    controls,
  );
}

/** @param {Flows} flows @param {Forest} forest @param {boolean} selected */
function inWords({ blocks, total }, { features, firstEnd }, selected) {
  const [first, second] = [0, 1].map((rank) =>
    [...(blocks[rank] ?? [])]
      .filter(([feature]) => feature >= 0)
      .sort((a, b) => b[1] - a[1])
      .slice(0, 2 - rank)
      .map(([feature, flow]) => `${features[feature].name} (${percent(flow / total)})`)
      .join(" or "),
  );
  const trees = `${selected ? "For the selected rows, the" : "The"} ${counted(firstEnd.length, "tree")}`;
  if (!first) return `${trees} made no split.`;
  return `${trees} most often ask first about ${first}${second && `, and next about ${second}`}. Click a block or a band for more.`;
}

/** The busiest features keep one tint, whatever is selected. @param {Paths} paths @param {number} ranks */
function tinted(paths, ranks) {
  /** @type {Map<number, number>} */
  const overall = new Map();
  for (const blocks of paths.count(paths.forest.endPaths, ranks, -1).blocks) {
    for (const [feature, flow] of blocks) add(overall, feature, flow);
  }
  return new Map(busiest(overall, TINTS.length, 0).map((feature, at) => [feature, TINTS[at]]));
}
