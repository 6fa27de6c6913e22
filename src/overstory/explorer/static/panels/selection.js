/** @file The panel that says what sets the selected rows apart. */

import { mean } from "../core/columns.js";
import { abridged } from "../core/names.js";
import { clipped, counted, percent, rounded, whole } from "../core/words.js";
import { barChart, columnChart } from "../ui/charts.js";
import { aside, button, fill, html } from "../ui/dom.js";
import { termElements } from "../ui/name.js";
import { differences, shares } from "./differences.js";
import { meanReasons } from "./reasons.js";
import { regionContents, regionFacts, sampleNote } from "./regions.js";
import { rowPanel } from "./row_card.js";
import { ruleBox } from "./rule.js";
import { targetFacts } from "./targets.js";
import { wordLists } from "./texts.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const SHOWN = 8;

/** @param {Store} store */
export function selectionPanel(store) {
  const panel = html("section", { id: "selection" });
  const { data, state } = store;
  store.watch(["selection", "dark", "names"], () => {
    const { selection } = state;
    panel.hidden = !selection;
    if (!selection) return;
    const { rows } = selection;
    const why = store.selectedBecause();
    const heading = html(
      "h2",
      { class: "grow", role: "status" },
      `${counted(rows.length, "row")} selected`,
    );
    const clear = button("Clear", () => store.clear(), { title: "Escape" });
    const bar = html("div", { class: "bar" }, heading, clear);
    const quotesRegion = /(^|; )(Region|Subregion): /.test(why);
    const reason = quotesRegion ? abridged(why, 120) : clipped(why, 120);
    if (rows.length === 1) {
      const summary = aside(`${reason}. Row ${whole(data.rowNumbers[rows[0]])}.`);
      fill(panel, bar, summary, ...rowPanel(store, rows[0]), html("div", { class: "differences" }));
    } else {
      const reasons = quotesRegion ? termElements(`${reason}.`) : [`${reason}.`];
      const summary = aside(...reasons, ` ${percent(rows.length / data.size)} of all.`);
      const facts = store.selectedRegion() ? regionFacts(store) : [];
      fill(panel, bar, summary, sampleNote(data), ...facts, ...targetFacts(store), ...comparison(store));
    }
  });
  return panel;
}

/**
 * A rule for the selected rows, and a chart of each column that sets them apart.
 * @param {Store} store
 */
function comparison(store) {
  const { selection } = store.state;
  const { order, rest } = differences(store.data, selection);
  const charts = order.slice(0, SHOWN).map((position) => {
    const column = store.data.columns[position];
    const compare = column.levels ? compareLevels : compareNumbers;
    const { gist, chart } = compare(column, selection.rows, rest);
    const attributes = {
      type: "button",
      class: "plain difference",
      title: "Colour the map by this",
      onclick: () => store.set({ colour: position }),
    };
    return html(
      "button",
      attributes,
      html("h3", { class: "cut" }, column.name),
      aside(gist),
      chart,
    );
  });
  const words = wordLists(store, rest);
  const lead = charts.length
    ? "What sets them (solid) apart from the rest (grey):"
    : `No ${words.length ? "other " : ""}column sets them apart.`;
  return [
    ruleBox(store, rest),
    ...meanReasons(store),
    ...words,
    ...(store.selectedRegion() ? regionContents(store) : []),
    html("p", {}, lead),
    html("div", { class: "differences" }, ...charts),
  ];
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function compareNumbers(column, rows, rest) {
  const selectedShares = [...shares(column, rows)];
  const restShares = [...shares(column, rest)];
  const selectedMissing = selectedShares.pop();
  const restMissing = restShares.pop();
  /** @param {number} value */
  const text = (value) => rounded(value, column.kind);
  let gist = `mean ${text(mean(column, rows))} against ${text(mean(column, rest))}`;
  if (Math.abs(selectedMissing - restMissing) > 0.1) {
    gist += `; missing in ${percent(selectedMissing)} against ${percent(restMissing)}`;
  }
  const ends = [text(column.low), text(column.high)];
  return { gist, chart: columnChart(selectedShares, restShares, ends, 46) };
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function compareLevels(column, rows, rest) {
  const selectedShares = shares(column, rows);
  const restShares = shares(column, rest);
  const excess = selectedShares.map((share, code) => share - restShares[code]);
  const labels = [...column.levels, "missing"];
  const present = [...labels.keys()].filter((code) => selectedShares[code] + restShares[code] > 0);
  const lead = present.reduce((best, code) => (excess[code] > excess[best] ? code : best));
  const shown = present.sort((a, b) => Math.abs(excess[b]) - Math.abs(excess[a])).slice(0, 4);
  shown.sort((a, b) => (column.ordered ? a - b : selectedShares[b] - selectedShares[a]));
  const bars = shown.map((code) => ({
    label: labels[code],
    front: selectedShares[code],
    behind: restShares[code],
    note: percent(selectedShares[code]),
  }));
  const level = clipped(labels[lead], 30);
  const gist = `${percent(selectedShares[lead])} are “${level}”, against ${percent(restShares[lead])}`;
  return { gist, chart: barChart(bars) };
}
