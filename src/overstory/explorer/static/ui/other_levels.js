/** @file The list of the levels that share one entry of the legend. */

import { histogram } from "../core/columns.js";
import { shortLabels } from "../core/short_labels.js";
import { whole } from "../core/words.js";
import { aside, button, fill, html } from "./dom.js";

/** @import {Column} from "../core/payload.js" */

/** So many levels are listed at a time. */
const PAGE_SIZE = 50;
const LETTERS = 44;
/** The list keeps this many pixels from the window's edges. */
const MARGIN = 8;

/**
 * A button, and the list that it opens.
 * @param {Column} column
 * @param {number[]} codes The levels, in the order in which to list them.
 * @param {(code: number, add: boolean) => void} choose
 */
export function otherLevels(column, codes, choose) {
  const name = `The other values of ${column.name}`;
  const panel = html("div", {
    id: "other-levels",
    popover: "",
    role: "dialog",
    "aria-label": name,
  });
  const opener = html(
    "button",
    { type: "button", class: "plain", popovertarget: panel.id, "aria-label": "List the others" },
    "▾",
  );
  panel.addEventListener("beforetoggle", (event) => {
    if (event.newState !== "open") return;
    if (!panel.firstChild) fill(panel, ...levelList(column, codes, choose));
    const { left, top, bottom } = opener.getBoundingClientRect();
    const isAbove = top > innerHeight - bottom;
    panel.style.setProperty("--left", `${left}px`);
    panel.style.setProperty("--room", `${(isAbove ? top : innerHeight - bottom) - MARGIN}px`);
    panel.style.top = isAbove ? "auto" : `${bottom}px`;
    panel.style.bottom = isAbove ? `${innerHeight - top}px` : "auto";
  });
  for (const element of /** @type {HTMLElement[]} */ ([opener, panel])) {
    // Escape closes the list, and must not also clear what was chosen from it.
    element.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && panel.matches(":popover-open")) event.stopPropagation();
    });
  }
  return [opener, panel];
}

/**
 * A box that narrows the levels, and a button for each.
 * @param {Column} column
 * @param {number[]} codes
 * @param {(code: number, add: boolean) => void} choose
 */
function levelList(column, codes, choose) {
  const { levels } = column;
  const counts = histogram(column);
  const held = codes.filter((code) => counts[code]);
  const box = html("input", {
    type: "text",
    "aria-label": "Find a value",
    placeholder: "Find a value",
    autofocus: "",
    oninput: () => show(0),
  });
  const list = html("div", { class: "scroll" });
  const status = aside();
  let first = 0;
  const back = button("‹", () => show(first - PAGE_SIZE), { "aria-label": "Commoner values" });
  const forward = button("›", () => show(first + PAGE_SIZE), { "aria-label": "Rarer values" });

  /** @param {number} start */
  function show(start) {
    const typed = box.value.trim().toLowerCase();
    const matches = typed
      ? held.filter((code) => levels[code].toLowerCase().includes(typed))
      : held;
    const page = matches.slice(start, start + PAGE_SIZE);
    const labels = page.map((code) => levels[code]);
    const items = shortLabels(labels, LETTERS).map((short, index) => {
      const onclick = (/** @type {MouseEvent} */ event) => choose(page[index], event.shiftKey);
      return html(
        "button",
        { type: "button", class: "plain", title: labels[index], onclick },
        html("span", { class: "label" }, short),
        html("span", { class: "soft" }, whole(counts[page[index]])),
      );
    });
    fill(list, ...items);
    list.scrollTop = 0;
    first = start;
    back.disabled = start === 0;
    forward.disabled = start + PAGE_SIZE >= matches.length;
    status.textContent = page.length
      ? `${whole(start + 1)}–${whole(start + page.length)} of ${whole(matches.length)}`
      : "None holds those letters.";
  }

  show(0);
  return [box, list, html("div", { class: "pages" }, status, back, forward)];
}
