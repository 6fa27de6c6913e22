/** @file The key to the colours, as a saved picture has it. */

import { themed } from "../core/colours.js";
import { counted, whole } from "../core/words.js";
import { svg } from "./dom.js";
import { textWidth, wrapped } from "./measure.js";
import { lettering } from "./picture.js";
import { moved, PADDING, paragraph, space, stacked } from "./sheet.js";

/**
 * @import {Legend, StepKey} from "../core/legend.js"
 * @import {Strip} from "./sheet.js"
 * @typedef {{label: string, colour: string, count: number}} Swatch
 * @typedef {Strip & {width: number}} Item Its width includes the gap after it.
 */

const LINE = 17;
const GAP = 16;
const SWATCH_WIDTH = 14;
const BAR_HEIGHT = 10;
/** A label is wrapped to the picture's width, on up to so many lines. */
const MOST_LINES = 4;

/**
 * @param {Legend} legend
 * @param {Swatch[]} faded What the faded points are.
 * @param {number} width
 */
export function drawnLegend({ title, steps, entries, shapes }, faded, width) {
  const room = width - 2 * PADDING;
  const swatches = (/** @type {Swatch[]} */ keys) => keys.map((key) => swatchItem(key, room));
  const signs = shapes.map(({ sign, label, count }) => textItem(`${sign} ${label}`, count, room));
  return stacked([
    space(4),
    paragraph(title, width, { "font-size": 12, "font-weight": 600 }),
    flowed(steps.map(stepItem), room),
    flowed(swatches(entries), room),
    flowed([...signs, ...swatches(faded)], room),
    space(4),
  ]);
}

/**
 * Set items from left to right, on as many lines as they need.
 * @param {Item[]} items
 * @param {number} room
 * @returns {Strip}
 */
function flowed(items, room) {
  const element = svg("g");
  let [x, top, bottom] = [0, 0, 0];
  for (const item of items) {
    if (x + item.width > room + PADDING) [x, top] = [0, bottom];
    element.append(moved(item.element, PADDING + x, top));
    x += item.width;
    bottom = Math.max(bottom, top + item.height);
  }
  return { element, height: bottom };
}

/**
 * A label, and its count after it.
 * @param {string} label
 * @param {number} count
 * @param {number} room
 * @returns {Item}
 */
function textItem(label, count, room) {
  const figure = `(${whole(count)})`;
  const figureWidth = textWidth(` ${figure}`);
  const lines = wrapped(label, room - figureWidth, {}, MOST_LINES);
  const widths = lines.map((line) => textWidth(line));
  const height = LINE * lines.length;
  const look = { fill: themed("soft"), "text-anchor": "end" };
  const element = svg(
    "g",
    {},
    ...lines.map((line, index) => lettering(line, 0, LINE * (index + 0.5))),
    lettering(figure, widths.at(-1) + figureWidth, height - LINE / 2, look),
  );
  return { element, width: Math.max(...widths) + figureWidth + GAP, height };
}

/** @param {Swatch} swatch @param {number} room @returns {Item} */
function swatchItem({ label, colour, count }, room) {
  const text = textItem(label, count, room - SWATCH_WIDTH);
  const dot = svg("circle", { cx: 4.5, cy: LINE / 2, r: 4.5, fill: colour });
  const element = svg("g", {}, dot, moved(text.element, SWATCH_WIDTH, 0));
  return { element, width: SWATCH_WIDTH + text.width, height: text.height };
}

/**
 * A step of a scale: its colours, over its range and its count.
 * @param {StepKey} step
 * @returns {Item}
 */
function stepItem({ label, count, from, to }) {
  const rows = counted(count, "row");
  const width = Math.ceil(Math.max(textWidth(label), textWidth(rows))) + GAP;
  const id = `shades${from}${to}`.replaceAll("#", "-");
  const stops = [from, to].map((colour, offset) => svg("stop", { offset, "stop-color": colour }));
  const centred = { "text-anchor": "middle" };
  const top = BAR_HEIGHT + 3;
  const element = svg(
    "g",
    {},
    svg("linearGradient", { id }, ...stops),
    svg("rect", { y: 3, width: width - 1, height: BAR_HEIGHT, fill: `url(#${id})` }),
    lettering(label, width / 2, top + 0.5 * LINE, centred),
    lettering(rows, width / 2, top + 1.4 * LINE, { ...centred, fill: themed("soft") }),
  );
  return { element, width, height: top + 2 * LINE };
}
