/** @file The scores that stand beside a map when several are compared. */

import { html } from "../ui/dom.js";

/** @import {MapData} from "../core/payload.js" */

/**
 * The word that marks a map as the best, or as one of several that are too close to call.
 * @param {MapData} map
 */
export function standingMark({ standing }) {
  return standing && html("span", { class: "standing", "data-standing": standing }, standing);
}

/**
 * A score, and after it its margin of error, which may go on a line of its own.
 * @param {string} figure
 */
export function withMargin(figure) {
  const [score, margin] = figure.split(" ");
  return margin ? [score, " ", html("span", { class: "margin" }, margin)] : [score];
}

/** @param {MapData} map */
export function scoresBeside({ scores }) {
  if (!scores?.length) return null;
  const pairs = scores.map(([heading, figure]) =>
    html("div", {}, html("dt", {}, heading), html("dd", {}, ...withMargin(figure))),
  );
  return html("dl", { class: "scores" }, ...pairs);
}

/**
 * The same for a saved picture, a line at a time.
 * @param {MapData} map
 */
export function scoresInWords({ scores }) {
  return (scores ?? []).map((pair) => pair.join(" "));
}
