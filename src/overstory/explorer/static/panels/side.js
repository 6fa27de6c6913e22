/** @file The column of findings: its order, the links to its parts, and where it is scrolled. */

import { counted } from "../core/words.js";
import { button, html } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

/** The parts that the heading links to, by their ids. */
const LINKS = [
  ["regions", "Regions"],
  ["trust", "Scores"],
  ["suspects", "Doubts"],
  ["importance", "Columns"],
  ["about", "About"],
];

/**
 * @param {Store} store
 * @param {HTMLElement[]} answers The panels that answer a selection, which come first. The last
 *   is the one about its rows.
 * @param {HTMLElement[]} overview The panels about the whole map. Any may be null.
 */
export function sideCard(store, answers, overview) {
  const scroller = html("div", { class: "scroll" }, ...answers, ...overview);
  const links = LINKS.flatMap(([id, label]) => {
    const panel = overview.find((each) => each?.id === id);
    const go = () => panel.scrollIntoView();
    return panel
      ? [button(label, go, { class: "plain soft", "aria-label": `Go to ${label}` })]
      : [];
  });
  followSelection(store, scroller, overview);
  const heading = html(
    "div",
    { class: "bar" },
    html("h2", { class: "grow" }, "Findings"),
    html("nav", { class: "group", "aria-label": "Findings" }, ...links),
  );
  return html("aside", { id: "side", class: "card" }, heading, scroller, wayDown(store, answers));
}

/**
 * On a phone the findings lie below the map, so a button leads to an answer that is out of view.
 * @param {Store} store
 * @param {HTMLElement[]} answers
 */
function wayDown(store, answers) {
  const answer = answers.at(-1);
  const link = button("", () => answer.parentElement.scrollIntoView(), { id: "way-down" });
  const observer = new IntersectionObserver(
    (entries) => link.classList.toggle("needed", !entries.at(-1).isIntersecting),
    { rootMargin: "0px 0px -120px" },
  );
  observer.observe(answer);
  store.watch(["selection"], () => {
    const { selection } = store.state;
    link.hidden = !selection;
    link.textContent = selection ? `See the ${counted(selection.rows.length, "selected row")}` : "";
  });
  return link;
}

/**
 * Show the answer to each selection, and go back to where the reader was when it is cleared.
 * @param {Store} store
 * @param {HTMLElement} scroller
 * @param {HTMLElement[]} overview
 */
function followSelection(store, scroller, overview) {
  /** @type {HTMLElement|null} The item of the overview from which the selection was made. */
  let source = null;
  store.watch(["selection", "focus"], () => {
    const focused = /** @type {HTMLElement} */ (document.activeElement);
    scroller.scrollTo(0, 0);
    if (!store.state.selection && !store.state.focus) {
      source?.scrollIntoView({ block: "nearest" });
      if (focused === document.body || scroller.contains(focused)) source?.focus();
      source = null;
    } else if (overview.some((panel) => panel?.contains(focused))) {
      source = focused;
      // The keyboard's focus would otherwise stay behind, out of view.
      scroller.tabIndex = -1;
      scroller.focus({ preventScroll: true });
      // On a narrow screen the whole page scrolls, and the column does not.
      if (scroller.getBoundingClientRect().top < 0) scroller.scrollIntoView();
    }
  });
}
