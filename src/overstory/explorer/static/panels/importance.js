/** @file The chart of the columns that matter, which colours the map. */

import { rounded } from "../core/words.js";
import { aside, html, shortList } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

const AT_FIRST = 12;

/** @param {Store} store */
export function importancePanel(store) {
  const { ranking, rankingUnit, linked } = store.data;
  if (!ranking.length) return null;
  const bars = ranking.map(([name, score, column], at) =>
    html(
      "button",
      {
        type: "button",
        class: "plain ranked",
        title: name,
        disabled: column < 0,
        onclick: () => store.set({ colour: column }),
      },
      html("span", { class: "cut" }, name),
      html("span", {
        class: "meter",
        style: `width:${(100 * Math.max(score, 0)) / (ranking[0][1] || 1)}%`,
      }),
      html("span", { class: "soft" }, Math.abs(score) < 1 ? score.toFixed(3) : rounded(score)),
      linked[at].length > 0 &&
        html("span", { class: "soft cut linked" }, `counted with ${linked[at].join(", ")}`),
    ),
  );
  store.watch(["colour"], () => {
    for (const [at, bar] of bars.entries()) {
      bar.ariaPressed = String(ranking[at][2] >= 0 && ranking[at][2] === store.state.colour);
    }
  });
  const heading = html("h2", {}, "Columns that matter");
  return html(
    "section",
    { id: "importance" },
    heading,
    aside(rankingUnit),
    ...shortList(bars, AT_FIRST),
  );
}
