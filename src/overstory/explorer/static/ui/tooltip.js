/** @file The one floating note. */

import { clipped } from "../core/words.js";
import { fill, html } from "./dom.js";

const tooltip = html("div", { id: "tooltip", role: "tooltip", hidden: "" });

/** @param {number} x @param {number} y @param {string} heading @param {string[][]} facts */
export function showTooltip(x, y, heading, facts) {
  const pairs = facts.flatMap(([name, value]) => [
    html("dt", {}, clipped(name, 28)),
    html("dd", {}, value),
  ]);
  fill(tooltip, html("strong", {}, heading), html("dl", {}, ...pairs));
  tooltip.hidden = false;
  tooltip.style.left = "0";
  document.body.append(tooltip);
  const { width, height } = tooltip.getBoundingClientRect();
  tooltip.style.left = `${Math.max(x + 16 + width > innerWidth ? x - 16 - width : x + 16, 0)}px`;
  tooltip.style.top = `${Math.max(Math.min(y + 12, innerHeight - height - 8), 0)}px`;
}

export function hideTooltip() {
  tooltip.hidden = true;
}
