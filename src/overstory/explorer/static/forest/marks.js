/** @file Make a diagram's blocks and links answer the pointer and the keys. */

import { themed } from "../core/colours.js";
import { percent, rankName, whole } from "../core/words.js";
import { hideTooltip, showTooltip } from "../ui/tooltip.js";
import { LEAF } from "./flows.js";
import { columnOf, focusOn, openBlock } from "./focus.js";
import { OTHERS } from "./folding.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Drawing} from "./sankey.js"
 * @import {Focus, Store} from "../core/store.js"
 */

/**
 * @param {Drawing} drawing
 * @param {Store} store
 * @param {Paths} paths
 * @param {{total: number, unit: string, predicted: number}} count The whole flow, what it counts,
 *   and the class to which it goes.
 */
export function makeInteractive({ blocks, links }, store, paths, { total, unit, predicted }) {
  const { state } = store;
  /** @param {number} flow */
  const counts = (flow) => [
    [unit, whole(flow)],
    ["Share", percent(flow / total)],
  ];
  /** @param {number} rank */
  const namedAt = (rank) =>
    blocks.flatMap(([block]) => (block.rank === rank && block.feature >= 0 ? [block.feature] : []));
  const focus = state.focus && asDrawn(state.focus, namedAt);
  for (const [{ rank, feature, name, flow }, element] of blocks) {
    if (focus?.rank === rank && focus.source === feature && focus.target === undefined) {
      element.firstElementChild.setAttribute("stroke", themed("ink"));
    }
    if (state.colour >= 0 && columnOf(paths.forest, feature) === state.colour) {
      element.setAttribute("font-weight", "700");
    }
    describeMark(element, "block", `${name}, ${rankName(rank)}`, counts(flow));
    const named = feature === OTHERS ? namedAt(rank) : undefined;
    if (feature !== LEAF) {
      makeButton(element, () => openBlock(store, { rank, source: feature, named, predicted }));
    }
  }
  for (const [{ source, target, flow }, element] of links) {
    const link = { rank: source.rank, source: source.feature, target: target.feature, predicted };
    if (focus) {
      const departs = focus.rank === link.rank && focus.source === link.source;
      const arrives = focus.rank === link.rank + 1 && focus.source === link.target;
      const chosen =
        focus.target === undefined ? departs || arrives : departs && focus.target === link.target;
      element.setAttribute("opacity", chosen ? "0.7" : "0.09");
    }
    const name = `${source.name} → ${target.name}, from ${rankName(link.rank)}`;
    describeMark(element, "link", name, counts(flow));
    if (link.source >= 0 && link.target !== OTHERS) {
      makeButton(element, () => focusOn(store, paths, link));
    }
  }
  linkByArrowKeys([...blocks, ...links].map(([, element]) => element));
}

/**
 * The mark that stands for a focus, since a feature with no block of its own is among the others.
 * @param {Focus} focus
 * @param {(rank: number) => number[]} namedAt
 */
function asDrawn({ rank, source, target }, namedAt) {
  /** @param {number} at @param {number|undefined} feature */
  const drawn = (at, feature) =>
    feature >= 0 && !namedAt(at).includes(feature) ? OTHERS : feature;
  return { rank, source: drawn(rank, source), target: drawn(rank + 1, target) };
}

/**
 * Give a mark a name and a tooltip.
 * @param {SVGElement} element
 * @param {string} kind
 * @param {string} name
 * @param {string[][]} facts
 */
function describeMark(element, kind, name, facts) {
  element.dataset.mark = kind;
  element.role = "img";
  element.ariaLabel = name;
  element.addEventListener("pointermove", (event) =>
    showTooltip(event.clientX, event.clientY, name, facts),
  );
  element.addEventListener("pointerleave", hideTooltip);
  element.addEventListener("focus", () => {
    const { right, top } = element.getBoundingClientRect();
    if (element.matches(":focus-visible")) showTooltip(right, top, name, facts);
  });
  element.addEventListener("blur", hideTooltip);
}

/** @param {SVGElement} element @param {() => void} act */
function makeButton(element, act) {
  element.role = "button";
  element.addEventListener("click", act);
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  });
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
