/** @file How far to trust what is shown, and how it was made. */

import { aside, html, table } from "../ui/dom.js";

/** @import {Data} from "../core/payload.js" */

/** @param {Data} data */
export function trustPanel({ warnings, verdicts, scoreboard, cuts }) {
  return html(
    "section",
    { id: "trust" },
    html("h2", {}, "How far to trust it"),
    ...warnings.map((text) => html("p", { class: "warning" }, text)),
    scoreboard.length > 0 &&
      html("div", { class: "scroll" }, table(scoreboard[0], scoreboard.slice(1))),
    ...verdicts.map(([heading, text]) => html("p", {}, html("strong", {}, `${heading}: `), text)),
    ...cuts.map((text) => aside(text)),
  );
}

/** @param {Data} data */
export function aboutPanel({ notes, recipe, maps }) {
  const gestures =
    "Drag to lasso, with Shift to add. Scroll to zoom, and drag with the right button to move. " +
    "On the map, the arrow keys move, + and − zoom, and Enter selects the rows in view. Escape clears. " +
    "Drag the gaps between the panels to resize them.";
  return html(
    "section",
    { id: "about" },
    html("h2", {}, "How it was made"),
    ...recipe.map((line) => html("code", {}, line)),
    ...notes.map((text) => aside(text)),
    aside(
      html("strong", {}, "This file holds your data. "),
      "Whoever has it can read the rows. To leave columns out, use --hide, or leave_out in Python.",
    ),
    maps.length > 0 && html("details", {}, html("summary", {}, "Mouse and keys"), aside(gestures)),
  );
}
