/** @file The model's findings: doubtful labels and the columns that matter. */

import { rankOf } from "../annotations/decisions.js";
import {
  decisionInWords,
  nextUndecided,
  progressInWords,
  showSuspect,
} from "../annotations/review.js";
import { counted, rounded, whole } from "../core/words.js";
import { aside, button, html, shortList } from "../ui/dom.js";
import { rowItem } from "./similar.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** So many doubtful rows are drawn at first, and so many more at each press. */
const [FIRST_DRAWN, MORE_DRAWN] = [4, 100];

/**
 * How many labels seem wrong, and the rows that are most in doubt.
 * @param {Store} store
 */
export function suspectsPanel(store) {
  const { data } = store;
  if (!data.suspectsNote) return null;
  const note = html("p", {}, data.suspectsNote);
  if (!data.doubts.count) {
    return html("section", { id: "no-suspects" }, html("h2", {}, "Doubtful labels"), note);
  }
  const heading = html("h2", { class: "grow" }, "Doubtful labels");
  const extent = html("p", {}, extentInWords(data));
  if (!data.suspects.length) return html("section", { id: "suspects" }, heading, note, extent);

  const isCut = data.suspects.length < data.doubts.count;
  const why = isCut
    ? `${whole(data.suspects.length)} of the ${whole(data.doubts.count)} doubtful labels`
    : "Doubtful labels";
  const selectListed = () => store.select((row) => rankOf(data, row) >= 0, why);
  const selectAll = button("Select these", selectListed, { class: "plain soft" });
  const review = button("Review", () => showSuspect(store, Math.max(nextUndecided(store, 0), 0)), {
    title: "Step through them, and accept or correct each label",
  });
  const progress = aside();
  store.watch(["decisions"], () => {
    progress.hidden = !store.state.decisions.size;
    progress.textContent = `${progressInWords(store)}.`;
  });
  return html(
    "section",
    { id: "suspects" },
    html("div", { class: "bar" }, heading, selectAll, review),
    note,
    extent,
    aside("Rows like these suggest something else. The worst come first."),
    progress,
    ...suspectList(store),
  );
}

/**
 * Say how many labels stand out, and how many of them the page lists.
 * @param {Data} data
 */
function extentInWords({ suspects, doubts: { count, held } }) {
  const isCapped = suspects.length < held;
  if (held === count && !isCapped) {
    return `${counted(count, "label")} ${count === 1 ? "is" : "are"} worth a look.`;
  }
  const worst = `the worst ${whole(suspects.length)} of`;
  if (held === count) return `The page lists ${worst} ${whole(count)} that are worth a look.`;
  const sample = `The page's sample has ${whole(held)} of the ${whole(count)} that are worth a look`;
  return isCapped ? `${sample}, and lists ${worst} those.` : `${sample}.`;
}

/**
 * The doubtful rows, each with what was decided of it, and a button that draws more of them.
 * @param {Store} store
 */
function suspectList(store) {
  const { suspects } = store.data;
  const list = html("div");
  /** @type {HTMLElement[]} */
  const marks = [];
  const more = button("", () => draw(MORE_DRAWN), { class: "plain soft" });

  function showDecisions() {
    for (const [rank, mark] of marks.entries()) {
      const text = decisionInWords(store.state.decisions.get(suspects[rank][0]));
      if (mark.textContent !== text) mark.textContent = text;
    }
  }

  /** @param {number} count */
  function draw(count) {
    for (const [row, reason] of suspects.slice(marks.length, marks.length + count)) {
      const item = rowItem(store, row, reason);
      marks.push(html("span", { class: "decision" }));
      item.querySelector("p").before(marks.at(-1));
      list.append(item);
    }
    const left = suspects.length - marks.length;
    const ofAll = left > MORE_DRAWN ? `, of ${whole(left)}` : "";
    more.textContent = `Show ${Math.min(left, MORE_DRAWN)} more${ofAll}`;
    more.hidden = !left;
    showDecisions();
  }

  draw(suspects.length > FIRST_DRAWN + 1 ? FIRST_DRAWN : suspects.length);
  store.watch(["decisions"], showDecisions);
  return [list, more];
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
