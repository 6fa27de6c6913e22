/** @file How far to trust what is shown, and how it was made. */

import { aside, html, shortList } from "../ui/dom.js";
import { scoreTable } from "./scoreboard.js";

/** @import {Data} from "../core/payload.js" */

/** The word for each level of trust. It says what the colour does, for those who cannot see it. */
const BADGES = { good: "Reliable", fair: "Take care", poor: "Unreliable", unknown: "" };

/**
 * The verdict in plain words, and the warnings.
 * @param {Data} data
 */
export function verdictPanel({ trust, warnings, maps }) {
  if (!trust && !warnings.length) return null;
  // Among compared maps, praise would not say which map it is for.
  const word = maps.length > 1 && trust?.level === "good" ? "" : BADGES[trust?.level];
  const badge = word && html("span", { class: "badge" }, word);
  const cautions = warnings.map((text) => html("p", { class: "warning" }, text));
  return html(
    "section",
    { id: "verdict", "data-level": trust?.level, "aria-label": "How far to trust it" },
    trust && html("h2", {}, badge, badge && " ", trust.headline),
    trust?.reasons.length > 0 && html("p", {}, trust.reasons.join(" ")),
    ...(cautions.length ? shortList(cautions, 1) : []),
  );
}

/**
 * The scores behind the verdict, and what the page leaves out.
 * @param {Data} data
 */
export function trustPanel({ verdicts, scoreboard, maps, cuts }) {
  return html(
    "section",
    { id: "trust" },
    html("h2", {}, "Scores"),
    scoreboard.length > 0 && scoreTable(scoreboard, maps),
    ...verdicts.map(([heading, text]) => html("p", {}, html("strong", {}, `${heading}: `), text)),
    ...cuts.map((text) => aside(text)),
  );
}

/** @param {Data} data */
export function aboutPanel({ notes, recipe, maps }) {
  const gestures =
    "Drag to lasso, with Shift to add. Scroll to zoom, and drag with the right button to move. " +
    "On the map, the arrow keys move, + and − zoom, and Enter selects the rows in view. Escape clears. " +
    "Drag the gaps between the panels to resize them. The browser's Back undoes a step.";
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
