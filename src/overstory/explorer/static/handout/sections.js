/** @file Lay out the words of `reports/handout.py`, with the names that a person has given. */

import { Store } from "../core/store.js";
import { clipped, counted, percent, whole } from "../core/words.js";
import { targetFacts } from "../panels/targets.js";
import { aside, html } from "../ui/dom.js";

/**
 * @import {Child} from "../ui/dom.js"
 * @import {Maps} from "./maps.js"
 * @typedef {{heading: string, notes: string[]}} Passage
 * @typedef {{name: string, rule: string, size: string, standing: string, rates: string[],
 *   gauge: number[]|null}} RegionLine
 * @typedef {object} Handout
 * @property {string} title
 * @property {string} subtitle
 * @property {{heading: string, level: string, headline: string, reasons: string[],
 *   warnings: string[]}} opening
 * @property {Passage} map
 * @property {Passage & {titles: string[], lines: RegionLine[], omissions: string[]}} regions
 * @property {Passage & {lines: {name: string, score: string, length: number}[]}} drivers
 * @property {Passage} making
 * @property {string[]} colours
 */

const LONGEST_NAME = 140;
const LONGEST_RATES = 420;
const MOST_SELECTIONS = 6;

/**
 * @param {Store} store
 * @param {Maps} maps
 * @param {number} listed How many regions to list.
 */
export function sections(store, maps, listed) {
  const { title, subtitle, opening, map, drivers, making } = store.data.handout;
  return html(
    "main",
    {},
    html("h1", {}, title),
    html("p", { class: "subtitle" }, subtitle),
    html(
      "section",
      { id: "verdict", class: opening.level },
      html("h2", {}, opening.heading),
      opening.headline && html("p", { class: "headline" }, opening.headline),
      ...opening.reasons.map((reason) => html("p", {}, reason)),
    ),
    ...opening.warnings.map((warning) => html("p", { class: "warning" }, warning)),
    section("map", map, maps.element),
    regionSection(store, maps.colours, listed),
    selectionSection(store),
    drivers.notes.length > 0 && section("drivers", drivers, driverBars(drivers.lines)),
    section("making", making),
  );
}

/** @param {string} id @param {Passage} passage @param {...Child} children */
function section(id, { heading, notes }, ...children) {
  const smallPrint = notes.length > 0 && aside(notes.join(" "));
  return html("section", { id }, html("h2", {}, heading), ...children, smallPrint);
}

/** @param {Store} store @param {string[]} colours @param {number} listed */
function regionSection({ data }, colours, listed) {
  const { regions } = data.handout;
  const { titles, lines, omissions } = regions;
  const rows = lines.slice(0, listed).map(({ rule, size, standing, rates, gauge }, index) => {
    const name = clipped(data.regions[index].name, LONGEST_NAME);
    const badge = { class: "badge", style: `border-color:${colours[index]}` };
    return [
      [html("span", badge, String(index + 1))],
      [html("strong", {}, name), rule && aside(...withFigures(rule))],
      [html("p", {}, size), standing && aside(standing)],
      [gauge && gaugeBar(gauge), ...rates.map((rate) => html("p", {}, ...withFigures(rate)))],
    ];
  });
  return section(
    "regions",
    regions,
    listed > 0 && ruledTable(titles, rows),
    omissions[listed] && html("p", { class: "omission" }, omissions[listed]),
  );
}

/** @param {Store} store */
function selectionSection({ data, state }) {
  if (!state.named.length) return null;
  const rows = state.named.slice(0, MOST_SELECTIONS).map(({ name, rows }) => {
    const members = new Set(rows);
    const selecting = new Store(data);
    selecting.select((row) => members.has(row), name);
    const [rates] = targetFacts(selecting);
    return [
      [],
      [html("strong", {}, clipped(name, LONGEST_NAME))],
      [`${whole(rows.length)} (${percent(rows.length / data.size)})`],
      [rates && clipped(rates.textContent, LONGEST_RATES)],
    ];
  });
  const left = state.named.length - rows.length;
  const notes = [
    "Someone chose these rows in the explorer, so their figures are no test.",
    data.isSample && `They are counted among the explorer's sample of ${whole(data.size)} rows.`,
    left > 0 && `Left out for lack of room: ${counted(left, "more selection")}.`,
  ].filter(Boolean);
  const titles = ["Name", "Rows", data.targets.length > 0 && "Compared with all rows"].filter(
    Boolean,
  );
  return section("selections", { heading: "Named selections", notes }, ruledTable(titles, rows));
}

/**
 * @param {string[]} titles Of the columns after the first. Any further column is left out.
 * @param {Child[][][]} rows
 */
function ruledTable(titles, rows) {
  const headings = ["", ...titles].map((title) => html("th", { scope: "col" }, title));
  const lines = rows.map((cells) =>
    html("tr", {}, ...cells.slice(0, headings.length).map((cell) => html("td", {}, ...cell))),
  );
  const head = html("thead", {}, html("tr", {}, ...headings));
  return html("table", {}, head, html("tbody", {}, ...lines));
}

/**
 * Keep the figures in brackets at the end together, if a line can hold them.
 * @param {string} text
 */
function withFigures(text) {
  const start = text.lastIndexOf(" (") + 1;
  return [text.slice(0, start), html("span", { class: "figures" }, text.slice(start))];
}

/** @param {number[]} gauge */
function gaugeBar([start, end, mark]) {
  return html(
    "div",
    { class: "gauge" },
    html("span", { class: "bar", style: `left:${100 * start}%;width:${100 * (end - start)}%` }),
    html("span", { class: "mark", style: `left:${100 * mark}%` }),
  );
}

/** @param {Handout["drivers"]["lines"]} drivers */
function driverBars(drivers) {
  const bars = drivers.map(({ name, score, length }) =>
    html(
      "div",
      { class: "driver" },
      html("span", {}, name),
      html("span", { class: "bar", style: `width:${100 * length}%` }),
      html("span", { class: "score" }, score),
    ),
  );
  return html("div", { class: "drivers" }, ...bars);
}
