/** @file The key to the colours, which also selects. */

import { channels } from "../core/colours.js";
import { legendOf, shapeKeys } from "../core/legend.js";
import { namesRegions } from "../core/names.js";
import { regionsAt } from "../core/store.js";
import { counted, whole } from "../core/words.js";
import { button, html } from "./dom.js";
import { termElements } from "./name.js";
import { otherLevels } from "./other_levels.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {EntryKey, StepKey} from "../core/legend.js"
 * @import {Column} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** @param {Colouring} colouring @param {Store} store @returns {Element[]} */
export function legend(colouring, store) {
  const { column } = colouring;
  const { steps, entries, notes } = legendOf(store.data, colouring);
  const amongFaded = legendOf(store.data, colouring, true).entries;
  const ramp = steps.map((step) => stepButton(store, column, step));
  const keys = entries.map((entry, index) => {
    const key = entryButton(store, column, entry, amongFaded[index].colour);
    if (!entry.codes) return key;
    const choose = (/** @type {number} */ code, /** @type {boolean} */ add) =>
      selectLevel(store, column, column.levels[code], add);
    return html("span", { class: "others" }, key, ...otherLevels(column, entry.codes, choose));
  });
  return [
    ramp.length > 0 && html("span", { class: "ramp" }, ...ramp),
    ...keys,
    notes.length > 0 && html("span", { class: "soft note" }, notes.join(" ")),
  ];
}

/**
 * The legend's buttons for the points that have a shape of their own.
 * @param {Store} store
 */
export function roleKeys(store) {
  return shapeKeys(store.data).map(({ sign, label, count, holds }) => {
    const key = button(
      `${sign} ${label}`,
      (event) => store.select(holds, `Rows: ${label}`, event.shiftKey),
      { class: "plain" },
    );
    key.append(html("span", { class: "soft" }, whole(count)));
    return key;
  });
}

/** @param {Store} store @param {Column} column @param {StepKey} step */
function stepButton(store, column, { label, count, holds, from, to }) {
  const why = `${column.name}: ${label}`;
  /** @param {MouseEvent} event */
  const onclick = (event) => store.select(holds, why, event.shiftKey);
  const style = `background:linear-gradient(90deg,${from},${to});color:${inkOn(from, to)}`;
  return html(
    "button",
    { type: "button", class: "plain step", title: why, disabled: !count && "", onclick },
    html("span", { class: "label" }, label),
    html("span", { class: "shades", style }, counted(count, "row")),
  );
}

/**
 * Black or white, whichever is the more legible between two colours.
 * @param {string} from
 * @param {string} to
 */
function inkOn(from, to) {
  const [first, second] = [from, to]
    .map(channels)
    .map(([red, green, blue]) => 0.3 * red + 0.59 * green + 0.11 * blue);
  return (first + second) / 2 > 112 ? "#000" : "#fff";
}

/**
 * @param {Store} store
 * @param {Column} column
 * @param {EntryKey} entry
 * @param {string} strong Its colour while some rows are faded.
 */
function entryButton(store, column, { label, short, colour, count, level, holds }, strong) {
  /** @param {MouseEvent} event */
  const onclick = ({ shiftKey }) =>
    level
      ? selectLevel(store, column, label, shiftKey)
      : store.select(holds, `${column.name}: ${label}`, shiftKey);
  return html(
    "button",
    { type: "button", class: "plain", title: label, onclick },
    html("span", { class: "swatch", style: `--strong:${strong};background:${colour}` }),
    namesRegions(column)
      ? html("span", { class: "name" }, ...termElements(label))
      : html("span", { class: "label" }, short),
    html("span", { class: "soft" }, whole(count)),
  );
}

/** @param {Store} store @param {Column} column @param {string} label @param {boolean} add */
function selectLevel(store, column, label, add) {
  if (namesRegions(column)) {
    const level = column.derived === "Region" ? "region" : "subregion";
    const position = regionsAt(store.data, level).regions.findIndex(({ name }) => name === label);
    return store.selectRegion(position, add, level);
  }
  // Texts that were cut short may have become the same.
  const isChosen = column.levels.map((level) => level === label);
  store.select((row) => isChosen[column.values[row]], `${column.name}: ${label}`, add);
}
