/** @file The model's findings: doubtful labels and the columns that matter. */

import { rounded } from "../core/words.js";
import { aside, button, html, shortList } from "../ui/dom.js";
import { rowItem } from "./similar.js";

/** @import {Store} from "../core/store.js" */

/**
 * How many labels seem wrong, and the rows that are most in doubt.
 * @param {Store} store
 */
export function suspectsPanel(store) {
  const { suspects, suspectsNote } = store.data;
  if (!suspectsNote) return null;
  const note = html("p", {}, suspectsNote);
  if (!suspects.length) {
    return html("section", { id: "no-suspects" }, html("h2", {}, "Doubtful labels"), note);
  }
  const listed = new Set(suspects.map(([row]) => row));
  const selectListed = () => store.select((row) => listed.has(row), "Doubtful labels");
  const selectAll = button("Select these", selectListed, { class: "plain soft" });
  const items = suspects.map(([row, reason]) => rowItem(store, row, reason));
  return html(
    "section",
    { id: "suspects" },
    html("div", { class: "bar" }, html("h2", { class: "grow" }, "Doubtful labels"), selectAll),
    note,
    aside("Rows like these suggest something else. The worst come first."),
    ...shortList(items, 4),
  );
}

/**
 * A bar for each column that matters, which colours the map by it.
 * @param {Store} store
 */
export function importancePanel(store) {
  const { ranking, rankingUnit, linked } = store.data;
  if (!ranking.length) return null;
  const [, topScore] = ranking[0];
  const bars = ranking.map(([name, score, column], index) => {
    const attributes = {
      type: "button",
      class: "plain ranked",
      title: name,
      disabled: column < 0,
      onclick: () => store.set({ colour: column }),
    };
    const width = (100 * Math.max(score, 0)) / (topScore || 1);
    const bar = html(
      "button",
      attributes,
      html("span", { class: "cut" }, name),
      html("span", { class: "meter", style: `width:${width}%` }),
      html("span", { class: "soft" }, Math.abs(score) < 1 ? score.toFixed(3) : rounded(score)),
    );
    if (linked[index].length) {
      bar.append(
        html("span", { class: "soft cut linked" }, `counted with ${linked[index].join(", ")}`),
      );
    }
    return bar;
  });
  store.watch(["colour"], () => {
    for (const [index, [, , column]] of ranking.entries()) {
      bars[index].ariaPressed = String(column >= 0 && column === store.state.colour);
    }
  });
  const heading = html("h2", {}, "Columns that matter");
  return html("section", { id: "importance" }, heading, aside(rankingUnit), ...shortList(bars, 12));
}
