/** @file The key to the colours, as a saved picture has it. */

import { SHADES } from "../core/colours.js";
import { namesRegions } from "../core/names.js";
import { clipped, rounded } from "../core/words.js";
import { svg } from "./dom.js";
import { lettering } from "./picture.js";

/** @import {Colouring} from "../core/colours.js" */

/** A rough width for a character, in pixels. */
const LETTER_WIDTH = 6.5;

/**
 * The key as SVG.
 * @param {Colouring} colouring
 * @param {number} width
 */
export function drawnLegend({ column, entries }, width) {
  const key = svg("g");
  if (!column) return { key, height: 0 };
  const name = clipped(column.name, 30);
  let x = 24 + LETTER_WIDTH * name.length;
  let y = 12;
  key.append(lettering(name, 12, y, { "font-weight": 600 }));
  if (!column.levels) {
    const [low, high] = [column.low, column.high].map((end) => rounded(end, column.kind));
    key.append(lettering(low, x, y));
    x += LETTER_WIDTH * low.length + 6;
    for (const { colour } of entries.slice(0, SHADES)) {
      key.append(svg("rect", { x, y: y - 5, width: 2, height: 10, fill: colour }));
      x += 1.5;
    }
    key.append(lettering(high, x + 6, y));
    x += LETTER_WIDTH * high.length + 18;
  }
  for (const { label, colour, count } of entries.slice(column.levels ? 0 : SHADES)) {
    if (!count) continue;
    const text = namesRegions(column) ? label : clipped(label, 30);
    const room = 26 + LETTER_WIDTH * text.length;
    if (x + room > width) {
      x = 12;
      y += 18;
    }
    key.append(
      svg("circle", { cx: x + 4, cy: y, r: 4.5, fill: colour }),
      lettering(text, x + 13, y),
    );
    x += room;
  }
  return { key, height: y + 14 };
}
