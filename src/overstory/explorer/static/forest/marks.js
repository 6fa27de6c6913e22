/** @file Make a diagram's blocks and links answer the pointer and the keys. */

import { themed } from "../core/colours.js";
import { percent, rankName, whole } from "../core/words.js";
import { hideTooltip, showTooltip } from "../ui/tooltip.js";
import { LEAF } from "./flows.js";
import { OTHERS } from "./folding.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Drawing} from "./sankey.js"
 * @import {Store} from "../core/store.js"
 */

/**
 * @param {Drawing} drawing
 * @param {Store} store
 * @param {Paths} paths
 * @param {number} total The whole flow.
 * @param {string} unit What the flow counts.
 */
export function makeInteractive({ blocks, links }, store, paths, total, unit) {
  const { data, state } = store;
  const { focus } = state;
  /** @param {number} flow */
  const counts = (flow) => [
    [unit, whole(flow)],
    ["Share", percent(flow / total)],
  ];
  for (const [{ rank, feature, name, flow }, element] of blocks) {
    // Each row has a text of its own, so its colour would tell nothing.
    const isText = data.forest.features[feature]?.kind === "text";
    const column = isText ? -1 : (data.forest.features[feature]?.column ?? -1);
    if (focus?.rank === rank && focus.source === feature && focus.target === undefined) {
      element.firstElementChild.setAttribute("stroke", themed("ink"));
    }
    if (feature >= 0 && column >= 0 && column === state.colour) {
      element.setAttribute("font-weight", "700");
    }
    makeButton(element, "block", `${name}, ${rankName(rank)}`, counts(flow), () => {
      if (feature < 0) return;
      store.set({
        focus: { rank, source: feature },
        passes: null,
        colour: column < 0 ? state.colour : column,
      });
    });
  }
  for (const [{ source, target, flow }, element] of links) {
    const link = { rank: source.rank, source: source.feature, target: target.feature };
    if (focus) {
      const departs = focus.rank === link.rank && focus.source === link.source;
      const arrives = focus.rank === link.rank + 1 && focus.source === link.target;
      const chosen =
        focus.target === undefined ? departs || arrives : departs && focus.target === link.target;
      element.setAttribute("opacity", chosen ? "0.7" : "0.09");
    }
    const name = `${source.name} → ${target.name}, from ${rankName(link.rank)}`;
    makeButton(element, "link", name, counts(flow), () => {
      if (link.source === LEAF || link.source === OTHERS || link.target === OTHERS) return;
      store.set({ focus: link, passes: paths.passes(link, data.size) });
    });
  }
  linkByArrowKeys([...blocks, ...links].map(([, element]) => element));
}

/**
 * Make a mark into a button with a tooltip.
 * @param {SVGElement} element
 * @param {string} kind
 * @param {string} name
 * @param {string[][]} facts
 * @param {() => void} act
 */
function makeButton(element, kind, name, facts, act) {
  element.dataset.mark = kind;
  element.role = "button";
  element.ariaLabel = name;
  element.addEventListener("pointermove", (event) =>
    showTooltip(event.clientX, event.clientY, name, facts),
  );
  element.addEventListener("pointerleave", hideTooltip);
  element.addEventListener("click", act);
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  });
  element.addEventListener("focus", () => {
    const { right, top } = element.getBoundingClientRect();
    if (element.matches(":focus-visible")) showTooltip(right, top, name, facts);
  });
  element.addEventListener("blur", hideTooltip);
}

/**
 * The diagram is one stop for Tab, and the arrow keys walk its marks.
 * @param {SVGElement[]} marks
 */
function linkByArrowKeys(marks) {
  for (const [index, mark] of marks.entries()) {
    mark.tabIndex = index ? -1 : 0;
    mark.addEventListener("keydown", (event) => {
      if (!event.key.startsWith("Arrow")) return;
      event.preventDefault();
      const step = /Down|Right/.test(event.key) ? 1 : -1;
      marks.at((index + step) % marks.length).focus();
    });
  }
}
