/** @file The key to the colours, which also selects. */

import { SHADES } from "../core/colours.js";
import { namesRegions } from "../core/names.js";
import { regionsAt } from "../core/store.js";
import { clipped, rounded, whole } from "../core/words.js";
import { button, html, svg } from "./dom.js";
import { termElements } from "./name.js";
import { lettering } from "./picture.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** A scale of numbers is cut into this many buttons. */
const STEPS = 8;
const SHADES_PER_STEP = SHADES / STEPS;
/** A rough width for a character, in pixels. */
const LETTER_WIDTH = 6.5;

/** @param {Colouring} colouring @param {Store} store @returns {Element[]} */
export function legend(colouring, store) {
  const { column, entries, entryOf } = colouring;
  if (!column) return [];
  const keys = entries.map(({ label, colour, count, level }, index) => {
    if (!count || (!column.levels && index < SHADES)) return null;
    /** @param {MouseEvent} event */
    const onclick = (event) => {
      if (namesRegions(column) && level) {
        const regionLevel = column.derived === "Region" ? "region" : "subregion";
        const { regions } = regionsAt(store.data, regionLevel);
        const position = regions.findIndex(({ name }) => name === label);
        return store.selectRegion(position, event.shiftKey, regionLevel);
      }
      store.select((row) => entryOf[row] === index, `${column.name}: ${label}`, event.shiftKey);
    };
    return html(
      "button",
      { type: "button", class: "plain", title: label, onclick },
      html("span", { class: "swatch", style: `background:${colour}` }),
      namesRegions(column)
        ? html("span", { class: "name" }, ...termElements(label))
        : html("span", { class: "cut" }, label),
      html("span", { class: "soft" }, whole(count)),
    );
  });
  return column.levels ? keys : [...ramp(colouring, store), ...keys];
}

/**
 * The scale of a numeric column, as buttons that each select a range.
 * @param {Colouring} colouring
 * @param {Store} store
 */
function ramp({ column, entries, entryOf }, store) {
  /** @param {number} step */
  const edge = (step) =>
    rounded(column.low + ((column.high - column.low) * step) / STEPS, column.kind);
  /** @param {number} step */
  function span(step) {
    if (step === 0) return `under ${edge(1)}`;
    if (step === STEPS - 1) return `${edge(step)} and over`;
    return `${edge(step)} to ${edge(step + 1)}`;
  }
  const steps = Array.from({ length: STEPS }, (_, step) => {
    const why = `${column.name}: ${span(step)}`;
    const from = entries[step * SHADES_PER_STEP].colour;
    const to = entries[(step + 1) * SHADES_PER_STEP - 1].colour;
    /** @param {number} row */
    const isInStep = (row) => Math.floor(entryOf[row] / SHADES_PER_STEP) === step;
    return button("", (event) => store.select(isInStep, why, event.shiftKey), {
      title: why,
      style: `background:linear-gradient(90deg,${from},${to})`,
    });
  });
  return [
    html("span", {}, `≤ ${edge(0)}`),
    html("span", { class: "ramp" }, ...steps),
    html("span", {}, `≥ ${edge(STEPS)}`),
  ];
}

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
