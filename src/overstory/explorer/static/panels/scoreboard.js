/** @file The table of compared maps' scores. */

import { standingMark, withMargin } from "../map/scores.js";
import { html } from "../ui/dom.js";

/** @import {MapData} from "../core/payload.js" */

/**
 * Each method's name has a line to itself, which leaves a narrow panel's width to the figures.
 * @param {string[][]} scoreboard A header, and a line for each of the maps.
 * @param {MapData[]} maps
 */
export function scoreTable([[, ...headings], ...lines], maps) {
  const header = headings.map((heading) => html("th", { scope: "col" }, heading));
  const methods = lines.map(([name, ...figures], index) => {
    const title = { scope: "rowgroup", colspan: headings.length };
    const note = html("span", { class: "soft" }, maps[index].note);
    return html(
      "tbody",
      {},
      html("tr", {}, html("th", title, name, " ", standingMark(maps[index]), " ", note)),
      html("tr", {}, ...figures.map((figure) => html("td", {}, ...withMargin(figure)))),
    );
  });
  return html(
    "table",
    { id: "scoreboard" },
    html("thead", {}, html("tr", {}, ...header)),
    ...methods,
  );
}
