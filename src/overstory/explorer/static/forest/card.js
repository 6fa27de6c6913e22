/** @file The card that shows the forest's paths, and its controls. */

import { themed } from "../core/colours.js";
import { counted, percent, rankName } from "../core/words.js";
import { tick } from "../ui/charts.js";
import { fill, html, menu, switcher } from "../ui/dom.js";
import { picture, saveButtons } from "../ui/picture.js";
import { hideTooltip } from "../ui/tooltip.js";
import { flowPerFeature } from "./flows.js";
import { busiest } from "./folding.js";
import { makeInteractive } from "./marks.js";
import { parallel } from "./parallel.js";
import { sankey } from "./sankey.js";

/**
 * @import {Flows, Paths} from "./flows.js"
 * @import {Forest} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** Muted, so that they are not taken for the map's colours. */
const TINTS = "#3f8f73 #5b84a8 #b98d4f #96709f #8ca04e #bd746a #4aa3a8 #8a7f66".split(" ");
/** The shares of the flow below which links may be hidden. */
const THRESHOLDS = [0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05];

/** @param {Store} store @param {Paths} paths */
export function forestCard(store, paths) {
  const { forest } = store.data;
  const { state } = store;
  const depth = forest.rankSizes.length;
  const shares = [...new Set([...THRESHOLDS, forest.view.least])].sort((a, b) => a - b);
  const overall = forest.view.byRows
    ? paths.rowsPerEnd(new Uint8Array(store.data.size).fill(1))
    : forest.endPaths;
  const view = {
    ranks: Math.min(depth, forest.view.ranks ?? (store.data.maps.length ? 4 : 5)),
    predicted: forest.view.byClass ? 0 : -1,
    threshold: shares.indexOf(forest.view.least),
    layout: 0,
  };
  const stage = html("div", { class: "stage" });
  const caption = html("p", { class: "soft" });
  const gist = html("p", { class: "foot gist" });
  const tints = tinted(paths, view.ranks);
  /** @type {ArrayLike<number>} */
  let weights;

  /** @param {number} feature */
  function colour(feature) {
    if (feature < 0) return themed("faint");
    return tints.get(feature) ?? "#869690";
  }

  function draw() {
    const { width, height } = stage.getBoundingClientRect();
    if (!width) return;
    const flows = paths.count(weights, view.ranks, view.predicted);
    hideTooltip();
    if (!flows.total) {
      const message = tick("No path fits this choice.", width / 2, height / 2, "middle");
      return fill(stage, picture(width, height, message));
    }
    const least = shares[view.threshold] * flows.total;
    const layOut = view.layout ? parallel : sankey;
    const drawing = layOut(flows, forest.features, { width, height, least, colour });
    drawing.links = drawing.links.filter(([link]) => link.flow >= least);
    const unit = state.selection || forest.view.byRows ? "Rows × trees" : "Paths";
    makeInteractive(drawing, store, paths, flows.total, unit);
    const focused = stage.contains(document.activeElement)
      ? document.activeElement.ariaLabel
      : undefined;
    const marks = [...drawing.links, ...drawing.blocks].map(([, element]) => element);
    const heads = drawing.columns.map((x, rank) =>
      tick(rankName(rank), x, 9, view.layout ? "middle" : "start"),
    );
    fill(stage, picture(width, height, ...heads, ...drawing.background, ...marks));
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
    weights = state.selection ? paths.rowsPerEnd(state.selection.mask) : overall;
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
  /** @type {[number, string][]} */
  const rankOptions = forest.rankSizes.map((_, rank) => [rank + 1, counted(rank + 1, "rank")]);
  /** @type {[number, string][]} */
  const classOptions = forest.classes.map((name, code) => [code, `to ${name}`]);
  classOptions.unshift([-1, "all classes"]);
  /** @type {[number, string][]} */
  const thresholdOptions = shares.map((share, index) => [index, thresholdName(share)]);
  const controls = html(
    "div",
    { class: "bar foot soft" },
    menu("Ranks", rankOptions, view.ranks, setter("ranks")),
    forest.classes.length > 0 && menu("Class", classOptions, view.predicted, setter("predicted")),
    menu("Threshold", thresholdOptions, view.threshold, setter("threshold")),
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

/** @param {number} share */
function thresholdName(share) {
  return share ? `links from ${Number((100 * share).toPrecision(6))}%` : "all links";
}

/**
 * Say which features the first two ranks split on most.
 * @param {Flows} flows
 * @param {Forest} forest
 * @param {boolean} selected
 */
function inWords({ blocks, total }, { features, firstEnd }, selected) {
  /** @param {number} rank @param {number} count */
  const leaders = (rank, count) =>
    [...(blocks[rank] ?? [])]
      .filter(([feature]) => feature >= 0)
      .sort((a, b) => b[1] - a[1])
      .slice(0, count)
      .map(([feature, flow]) => `${features[feature].name} (${percent(flow / total)})`)
      .join(" or ");
  const first = leaders(0, 2);
  const second = leaders(1, 1);
  const opening = selected ? "For the selected rows, the" : "The";
  const trees = `${opening} ${counted(firstEnd.length, "tree")}`;
  if (!first) return `${trees} made no split.`;
  const next = second ? `, and next about ${second}` : "";
  return `${trees} most often ask first about ${first}${next}. Click a block or a band for more.`;
}

/**
 * The busiest features keep one tint, whatever is selected.
 * @param {Paths} paths
 * @param {number} ranks
 */
function tinted(paths, ranks) {
  const overall = flowPerFeature(paths.count(paths.forest.endPaths, ranks, -1));
  return new Map(
    busiest(overall, TINTS.length, 0).map((feature, index) => [feature, TINTS[index]]),
  );
}
