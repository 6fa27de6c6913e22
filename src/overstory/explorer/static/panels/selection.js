/** @file The panel that says what sets the selected rows apart. */

import { BINS, mean } from "../core/columns.js";
import { clipped, counted, percent, rounded, whole } from "../core/words.js";
import { barChart, columnChart } from "../ui/charts.js";
import { aside, button, fill, html } from "../ui/dom.js";
import { differences, shares } from "./differences.js";
import { ruleBox } from "./rule.js";
import { rowPanel } from "./similar.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const SHOWN = 8;

/** @param {Store} store */
export function selectionPanel(store) {
  const panel = html("section", { id: "selection" });
  const { data, state } = store;
  store.watch(["selection", "dark"], () => {
    const { selection } = state;
    panel.hidden = !selection;
    if (!selection) return;
    const { rows, why } = selection;
    const { order, rest } = differences(data, selection);
    const isOne = rows.length === 1;
    const entries = order.slice(0, isOne ? 0 : SHOWN).map((at) => {
      const column = data.columns[at];
      const { gist, chart } = (column.levels ? ofLevels : ofNumbers)(column, rows, rest);
      const onclick = () => store.set({ colour: at });
      const attributes = {
        type: "button",
        class: "plain difference",
        title: "Colour the map by this",
        onclick,
      };
      return html(
        "button",
        attributes,
        html("h3", { class: "cut" }, column.name),
        aside(gist),
        chart,
      );
    });
    const heading = html(
      "h2",
      { class: "grow", role: "status" },
      `${counted(rows.length, "row")} selected`,
    );
    fill(
      panel,
      html(
        "div",
        { class: "bar" },
        heading,
        button("Clear", () => store.clear(), { title: "Escape" }),
      ),
      aside(
        `${clipped(why, 120)}. ${isOne ? `Row ${whole(data.rowNumbers[rows[0]])}` : `${percent(rows.length / data.size)} of all`}.`,
      ),
      ...(isOne ? rowPanel(store, rows[0]) : [ruleBox(store, order, rest)]),
      !isOne &&
        html(
          "p",
          {},
          entries.length
            ? "What sets them (solid) apart from the rest (grey):"
            : "No column sets them apart.",
        ),
      html("div", { class: "differences" }, ...entries),
    );
  });
  return panel;
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function ofNumbers(column, rows, rest) {
  const [p, q] = [[...shares(column, rows)], [...shares(column, rest)]];
  const [ours, theirs, low, high] = [
    mean(column, rows),
    mean(column, rest),
    column.low,
    column.high,
  ].map((value) => rounded(value, column.kind));
  const missing =
    Math.abs(p[BINS] - q[BINS]) > 0.1
      ? `; missing in ${percent(p[BINS])} against ${percent(q[BINS])}`
      : "";
  const chart = columnChart(p.slice(0, BINS), q.slice(0, BINS), [low, high], 46);
  return { gist: `mean ${ours} against ${theirs}${missing}`, chart };
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function ofLevels(column, rows, rest) {
  const [p, q] = [shares(column, rows), shares(column, rest)];
  const labels = [...column.levels, "missing"];
  const present = [...labels.keys()].filter((at) => p[at] + q[at] > 0);
  const lead = present.reduce((best, at) => (p[at] - q[at] > p[best] - q[best] ? at : best));
  const shown = present.sort((a, b) => Math.abs(p[b] - q[b]) - Math.abs(p[a] - q[a])).slice(0, 4);
  shown.sort((a, b) => (column.ordered ? a - b : p[b] - p[a]));
  const chart = barChart(
    shown.map((at) => ({ label: labels[at], ours: p[at], rest: q[at], note: percent(p[at]) })),
  );
  return {
    gist: `${percent(p[lead])} are “${clipped(labels[lead], 30)}”, against ${percent(q[lead])}`,
    chart,
  };
}
