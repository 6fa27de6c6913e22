/** @file The list of regions, and what is said of the one that is selected. */

import { histogram } from "../core/columns.js";
import { regionsAt } from "../core/store.js";
import { capitalised, counted, percent, whole } from "../core/words.js";
import { aside, fill, html, shortList } from "../ui/dom.js";
import { keptToggle } from "../ui/layout.js";
import { termElements } from "../ui/name.js";
import { leadingValues, rowItem } from "./similar.js";
import { chartsByLevel, targetNotes } from "./targets.js";

/**
 * @import {Data, Region} from "../core/payload.js"
 * @import {Level, Store} from "../core/store.js"
 */

const STANDING =
  "The rows thin out all around an island. A stable region recurs when the rows are resampled.";

/**
 * Each region selects its rows, and lists its subregions.
 * @param {Store} store
 */
export function regionsPanel(store) {
  if (!store.data.regions.length) return null;
  const panel = html("section", { id: "regions" });
  const { regions } = store.data;
  // A region's name is its rule in short, but a model's weak slices are only numbered.
  const showRules = keptToggle(store, "Rules", !regions[0].standing, (isShown) =>
    panel.classList.toggle("with-rules", isShown),
  );
  showRules.className = "plain soft";
  const hasRules = regions.some(({ rule, distinctive }) => rule || distinctive);
  const heading = html("h2", { class: "grow" }, "Regions");
  const bar = html("div", { class: "bar" }, heading, hasRules && showRules);
  store.watch(["names"], () => fill(panel, bar, ...regionList(store)));
  return panel;
}

/** @param {Store} store */
function regionList(store) {
  const { regions, cutsNote, curvesNote } = store.data;
  const item = itemMaker(store, "region");
  const subitem = itemMaker(store, "subregion");
  const items = regions.map((_, index) => {
    const parts = subregionsOf(store.data, index).map(subitem);
    const heading = html("summary", { class: "soft" }, counted(parts.length, "subregion"));
    const list = parts.length > 0 && html("details", { class: "subregions" }, heading, ...parts);
    return html("div", {}, item(index), list);
  });
  return [
    sampleNote(store.data),
    cutsNote && html("p", {}, `${cutsNote}.`),
    ...shortList(items, 8),
    ...targetNotes(store.data),
    curvesNote && aside(curvesNote),
    regions[0].standing && aside(STANDING),
  ];
}

/**
 * Say that counts are of a sample, if they are.
 * @param {Data} data
 */
export function sampleNote({ isSample, size }) {
  return isSample && aside(`Counts are of the page's ${whole(size)} rows, a sample of the table.`);
}

/**
 * The selected region's standing, and the region that holds it.
 * @param {Store} store
 */
export function regionFacts(store) {
  const region = store.selectedRegion();
  const { regions, cutsNote } = store.data;
  const parent = regions[region.parent];
  const isCut = cutsNote && !parent;
  const toParent = () => store.selectRegion(region.parent, false);
  return [
    region.standing && html("p", { title: STANDING }, `${capitalised(region.standing)}.`),
    isCut && aside("It is a cut that you asked for, and need not be a natural group."),
    parent &&
      html(
        "button",
        { type: "button", id: "parent", class: "plain item", onclick: toParent },
        html("span", { class: "soft" }, "Part of"),
        html("span", { class: "name" }, ...termElements(parent.name)),
      ),
  ];
}

/**
 * The selected region's example rows, and its subregions.
 * @param {Store} store
 */
export function regionContents(store) {
  const { data, state } = store;
  const examples = store
    .selectedRegion()
    .examples.map((row) => rowItem(store, row, leadingValues(data, row)));
  const parts = subregionsOf(data, state.selection.region).map(itemMaker(store, "subregion"));
  return [
    examples.length > 0 &&
      html("div", { id: "examples" }, html("h3", {}, "Example rows"), ...examples),
    parts.length > 0 &&
      html("div", { id: "parts" }, html("h3", {}, "Subregions"), ...shortList(parts, 4)),
  ];
}

/** @param {Data} data @param {number|undefined} region */
function subregionsOf({ subregions }, region) {
  return [...subregions.keys()].filter((index) => subregions[index].parent === region);
}

/**
 * Return a function that makes the button of a region, or of a subregion, from its position.
 * @param {Store} store
 * @param {Level} level
 */
function itemMaker(store, level) {
  const { regions, column } = regionsAt(store.data, level);
  const counts = column ? histogram(column) : null;
  const chartsOf = column && level === "region" && chartsByLevel(store, column);
  return (/** @type {number} */ index) => {
    const region = regions[index];
    const count = counts[column.levels.indexOf(region.name)] ?? 0;
    const size = count > 0 && `${counted(count, "row")} (${percent(count / store.data.size)})`;
    /** @param {MouseEvent} event */
    const onclick = (event) => store.selectRegion(index, event.shiftKey, level);
    return html(
      "button",
      { type: "button", class: "plain item", onclick },
      html(level === "region" ? "strong" : "span", { class: "name" }, ...termElements(region.name)),
      aside([size, region.standing].filter(Boolean).join(", ")),
      ...(region.mixes ?? []).map((mix) => html("p", {}, mix)),
      ...(chartsOf ? chartsOf(column.levels.indexOf(region.name)) : []),
      level === "region" && html("div", { class: "rule" }, keywordLine(region), ruleLine(region)),
    );
  };
}

/**
 * A region's keywords, unless the line on its rule gives them.
 * @param {Region} region
 */
function keywordLine({ rule, keywords }) {
  return rule && keywords?.length > 0 && aside(`Keywords: ${keywords.join(", ")}`);
}

/** @param {Region} region */
function ruleLine({ rule, precision, recall, baseline, distinctive }) {
  if (!rule) return distinctive ? aside(`No short rule fits; ${distinctive}`) : null;
  const figures = `precision ${percent(precision)}, baseline ${percent(baseline)}`;
  return aside(`Rule: ${rule} (${figures}; recall ${percent(recall)})`);
}
