/** @file The card that shows the forest's paths, and its controls. */

import { themed } from "../core/colours.js";
import { ViewError } from "../core/view.js";
import { capitalised, counted, percent, rankName } from "../core/words.js";
import { tick } from "../ui/charts.js";
import { fill, html, menu, switcher } from "../ui/dom.js";
import { picture, saveButtons } from "../ui/picture.js";
import { hideTooltip } from "../ui/tooltip.js";
import { classInWords, countsRows, endWeights, routedRows, sampleInWords } from "./counted.js";
import { flowPerFeature } from "./flows.js";
import { focusOn, keepFocus } from "./focus.js";
import { busiest } from "./folding.js";
import { makeInteractive } from "./marks.js";
import { parallel } from "./parallel.js";
import { pathsPoster } from "./poster.js";
import { sankey } from "./sankey.js";

/**
 * @import {Flows, Paths} from "./flows.js"
 * @import {Store} from "../core/store.js"
 * @typedef {{ranks: number, class: number, threshold: number, layout: number}} Choices
 */

/** Muted, so that they are not taken for the map's colours. */
const TINTS = "#3f8f73 #5b84a8 #b98d4f #96709f #8ca04e #bd746a #4aa3a8 #8a7f66".split(" ");
/** The shares of the flow below which links may be hidden. */
const THRESHOLDS = [0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.05];
const LAYOUTS = ["Sankey", "Parallel"];
const HINT = "Click a block or a band for more.";

/** @param {Store} store @param {Paths} paths */
export function forestCard(store, paths) {
  const { forest } = store.data;
  const { state } = store;
  const depth = forest.rankSizes.length;
  const shares = [...new Set([...THRESHOLDS, forest.view.least])].sort((a, b) => a - b);
  /** @type {Choices} */
  const choices = {
    ranks: Math.min(depth, forest.view.ranks ?? (store.data.maps.length ? 4 : 5)),
    class: forest.view.byClass ? 0 : -1,
    threshold: shares.indexOf(forest.view.least),
    layout: 0,
  };
  const stage = html("div", { class: "stage" });
  const caption = html("p", { class: "soft" });
  const gist = html("p", { class: "foot gist" });
  const pictureButtons = saveButtons("paths", () => {
    const notes = [`It shows ${thresholdName(shares[choices.threshold])}.`, caption.textContent];
    return pathsPoster(
      store,
      stage.querySelector("svg"),
      gist.textContent.replace(HINT, ""),
      notes,
    );
  });
  const tints = tinted(paths, choices.ranks);

  /** @param {number} feature */
  function colour(feature) {
    if (feature < 0) return themed("faint");
    return tints.get(feature) ?? "#869690";
  }

  function draw() {
    // Measuring a closed card would still make the browser lay out the page.
    if (!stage.isConnected || stage.closest("[hidden]")) return;
    const flows = paths.count(endWeights(store, paths), choices.ranks, choices.class);
    hideTooltip();
    // The words come first, since the diagram has the room that they leave.
    gist.textContent = flows.total ? inWords(store, flows, choices.class) : "";
    for (const save of pictureButtons.querySelectorAll("button")) save.disabled = !flows.total;
    if (!flows.total) {
      caption.textContent = "";
      return fill(stage, html("p", {}, whyNoPaths(store, choices.class)));
    }
    const { width, height } = stage.getBoundingClientRect();
    if (!width) return;
    const least = shares[choices.threshold] * flows.total;
    const layOut = choices.layout ? parallel : sankey;
    const drawing = layOut(flows, forest.features, { width, height, least, colour });
    drawing.links = drawing.links.filter(([link]) => link.flow >= least);
    const count = { total: flows.total, unit: unitOf(store), predicted: choices.class };
    makeInteractive(drawing, store, paths, count);
    const focused = stage.contains(document.activeElement)
      ? document.activeElement.ariaLabel
      : undefined;
    const marks = [...drawing.links, ...drawing.blocks].map(([, element]) => element);
    const heads = drawing.columns.map((x, rank) =>
      tick(rankName(rank), x, 9, choices.layout ? "middle" : "start"),
    );
    fill(stage, picture(width, height, ...heads, ...drawing.background, ...marks));
    marks.find((mark) => mark.ariaLabel === focused)?.focus();
    caption.textContent = drawing.note;
  }

  const { layouts, menus } = controls(store, choices, shares, () => {
    if (!state.focus || state.focus.predicted === choices.class) draw();
    else focusOn(store, paths, { ...state.focus, predicted: choices.class });
  });
  keepFocus(store, paths, () => choices.class);
  store.watch(["selection", "focus", "colour", "dark"], draw);
  new ResizeObserver(draw).observe(stage);

  const heading = html("h2", { class: "grow" }, "The forest's paths");
  return html(
    "section",
    { id: "forest", class: "card", "aria-label": "Forest" },
    html("div", { class: "bar" }, heading, layouts, pictureButtons),
    gist,
    stage,
    html("div", { class: "bar foot soft" }, ...menus, caption),
  );
}

/**
 * The controls that change `choices`. Each choice is kept in the view, by its label.
 * @param {Store} store
 * @param {Choices} choices
 * @param {number[]} shares The thresholds on offer.
 * @param {() => void} react
 */
function controls(store, choices, shares, react) {
  const { rankSizes, classes } = store.data.forest;

  /**
   * Return the function that makes a choice.
   * @param {keyof Choices} name
   * @param {[number, string][]} options
   * @param {(value: number) => void} operate Works the control, as a person would.
   */
  function kept(name, options, operate) {
    const opening = choices[name];
    const changed = store.view.keep({
      name,
      save: () => (choices[name] === opening ? "" : new Map(options).get(choices[name])),
      restore(text) {
        const value = text ? options.find(([, label]) => label === text)?.[0] : opening;
        if (value === undefined) throw new ViewError(`This forest has no choice of “${text}”.`);
        operate(value);
      },
    });
    return (/** @type {number} */ value) => {
      choices[name] = value;
      react();
      changed();
    };
  }

  /** @param {keyof Choices} name @param {[number, string][]} options */
  function keptMenu(name, options) {
    const choose = kept(name, options, (value) => {
      select.value = String(value);
      choose(value);
    });
    const select = menu(capitalised(name), options, choices[name], choose);
    return select;
  }

  const layouts = switcher(
    LAYOUTS,
    kept("layout", [...LAYOUTS.entries()], (at) => layouts.querySelectorAll("button")[at].click()),
  );
  /** @type {[number, string][]} */
  const rankOptions = rankSizes.map((_, rank) => [rank + 1, counted(rank + 1, "rank")]);
  /** @type {[number, string][]} */
  const classOptions = classes.map((name, code) => [code, `to ${name}`]);
  const menus = [
    keptMenu("ranks", rankOptions),
    classes.length > 0 && keptMenu("class", [[-1, "all classes"], ...classOptions]),
    keptMenu("threshold", [...shares.map(thresholdName).entries()]),
  ];
  return { layouts, menus };
}

/** @param {number} share */
function thresholdName(share) {
  return share ? `links from ${Number((100 * share).toPrecision(6))}%` : "all links";
}

/** What the flow counts. @param {Store} store */
function unitOf(store) {
  if (!countsRows(store)) return "Paths";
  const { nRows, nRouted } = routedRows(store);
  return nRouted < nRows ? "Sampled rows × trees" : "Rows × trees";
}

/**
 * Say which features the first two ranks split on most.
 * @param {Store} store
 * @param {Flows} flows
 * @param {number} predicted
 */
function inWords(store, { blocks, total }, predicted) {
  const { forest } = store.data;
  const { selection } = store.state;
  /** @param {number} rank @param {number} count */
  const leaders = (rank, count) =>
    [...(blocks[rank] ?? [])]
      .filter(([feature]) => feature >= 0)
      .sort((a, b) => b[1] - a[1])
      .slice(0, count)
      .map(([feature, flow], place) => {
        const share = percent(flow / total) + (rank || place ? "" : " of those paths");
        return `${forest.features[feature].name} (${share})`;
      })
      .join(" or ");
  const first = leaders(0, 2);
  const second = leaders(1, 1);
  const trees = `the ${counted(forest.firstEnd.length, "tree")}`;
  if (!first) return `${capitalised(trees)} made no split.`;
  const rows = selection?.rows.length === 1 ? "row's" : "rows'";
  const whose = countsRows(store) ? `${selection ? "selected " : ""}${rows} ` : "";
  const towards = predicted < 0 ? "" : ` to ${classInWords(forest, predicted)}`;
  const next = second ? `, and next about ${second}` : "";
  return [
    `The ${whose}paths${towards} in ${trees} most often ask first about ${first}${next}.`,
    (countsRows(store) && sampleInWords(store)) || HINT,
  ].join(" ");
}

/** @param {Store} store @param {number} predicted */
function whyNoPaths(store, predicted) {
  const sample = countsRows(store) ? sampleInWords(store) : "";
  if (!routedRows(store).nRouted) return sample;
  const paths = store.state.selection ? "None of the selected rows' paths" : "No path";
  return `${paths} leads to ${classInWords(store.data.forest, predicted)}. ${sample}`.trim();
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
