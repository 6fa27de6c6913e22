/** @file The key to the colours, which also selects. */

import { SHADES } from "../core/colours.js";
import { namesRegions } from "../core/names.js";
import { HELD_OUT, UNLABELLED } from "../core/payload.js";
import { regionsAt } from "../core/store.js";
import { rounded, whole } from "../core/words.js";
import { button, html } from "./dom.js";
import { termElements } from "./name.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** A scale of numbers is cut into this many buttons. */
const STEPS = 8;
const SHADES_PER_STEP = SHADES / STEPS;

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
 * The legend's buttons for the points that have a shape of their own.
 * @param {Store} store
 */
export function roleKeys(store) {
  const { roles, novel } = store.data;
  /** @type {[string, (row: number) => unknown][]} */
  const kinds = [
    ["○ held out", (row) => roles[row] === HELD_OUT],
    ["× no label", (row) => roles[row] === UNLABELLED],
    ["◇ unlike the training rows", (row) => novel?.[row]],
  ];
  return kinds.flatMap(([label, hasRole]) => {
    let count = 0;
    for (let row = 0; row < roles.length; row++) if (hasRole(row)) count++;
    const key = button(
      label,
      (event) => store.select(hasRole, `Rows: ${label.slice(2)}`, event.shiftKey),
      { class: "plain" },
    );
    key.append(html("span", { class: "soft" }, whole(count)));
    return count ? [key] : [];
  });
}
