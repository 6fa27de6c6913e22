/** @file The panel that says what sets the selected rows apart. */

import { namingControls } from "../annotations/controls.js";
import { abridged } from "../core/names.js";
import { clipped, counted, percent, whole } from "../core/words.js";
import { aside, button, fill, html } from "../ui/dom.js";
import { termElements } from "../ui/name.js";
import { differenceCharts, prepareCharts } from "./difference_charts.js";
import { differences } from "./differences.js";
import { meanReasons } from "./reasons.js";
import { regionContents, regionFacts, sampleNote } from "./regions.js";
import { rowPanel } from "./row_card.js";
import { ruleBox } from "./rule.js";
import { targetFacts } from "./targets.js";
import { wordLists } from "./texts.js";

/**
 * @import {Store} from "../core/store.js"
 */

/** @param {Store} store */
export function selectionPanel(store) {
  const panel = html("section", { id: "selection" });
  const { data, state } = store;
  const naming = namingControls(store);
  prepareCharts(store);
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
    const bar = html("div", { class: "bar" }, heading, ...naming, clear);
    const quotesRegion = /(^|; )(Region|Subregion): /.test(why);
    const reason = quotesRegion ? abridged(why, 120) : clipped(why, 120);
    if (rows.length === 1) {
      const summary = aside(`${reason}. Row ${whole(data.rowNumbers[rows[0]])}.`);
      fill(panel, bar, summary, ...rowPanel(store, rows[0]), html("div", { class: "differences" }));
    } else {
      const reasons = quotesRegion ? termElements(`${reason}.`) : [`${reason}.`];
      const summary = aside(...reasons, ` ${percent(rows.length / data.size)} of all.`);
      const facts = store.selectedRegion() ? regionFacts(store) : [];
      fill(
        panel,
        bar,
        summary,
        sampleNote(data),
        ...facts,
        ...targetFacts(store),
        ...comparison(store),
      );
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
  const words = wordLists(store, rest);
  const lead = order.length
    ? "What sets them (solid) apart from the rest (grey):"
    : `No ${words.length ? "other " : ""}column sets them apart by more than chance would.`;
  return [
    ruleBox(store, rest),
    ...meanReasons(store),
    ...words,
    ...(store.selectedRegion() ? regionContents(store) : []),
    html("p", {}, lead),
    ...differenceCharts(store, order, rest),
  ];
}
