/** @file Give each row a colour by one column. */

import { binOf, histogram } from "./columns.js";
import { whole } from "./words.js";

/**
 * @import {Column, Data} from "./payload.js"
 * @typedef {{label: string, colour: string, count: number, level?: boolean}} Entry
 * @typedef {object} Colouring
 * @property {Column|undefined} column
 * @property {Entry[]} entries For numbers, `SHADES` steps of the scale and then the missing values.
 * @property {Uint8Array} entryOf For each row.
 */

export const SHADES = 64;
/** On a dark ground, these stand for the first of the palette's colours. */
const DARK = "#3d94e0 #f0b030 #1fb88a #e08fbd #9adcff #f0702a #8b7cf0 #eee060 #c23f7a".split(" ");
const VIRIDIS = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split(
  " ",
);

/** One of the style sheet's colours. @param {string} name */
export function themed(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** @param {string} colour As `#rrggbb`. */
export function channels(colour) {
  return [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
}

/** The scale stops short of the end that would vanish in the background. @param {number} share @param {boolean} dark */
function shade(share, dark) {
  const position = (dark ? 0.18 + 0.82 * share : 0.93 * share) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(position), VIRIDIS.length - 2);
  const [from, to] = [channels(VIRIDIS[below]), channels(VIRIDIS[below + 1])];
  const mixed = from.map((value, at) => Math.round(value + (to[at] - value) * (position - below)));
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/** @param {Data} data @param {number} at The column, or -1. @param {boolean} dark @returns {Colouring} */
export function colouring(data, at, dark) {
  const column = data.columns[at];
  const entryOf = new Uint8Array(data.size);
  if (!column) {
    const entries = [{ label: "all rows", colour: data.palette[0], count: data.size }];
    return { column, entries, entryOf };
  }
  const { entries, entryOfLevel } = column.levels ? ofLevels(data, column, dark) : ofNumbers(dark);
  const gap = entries.push({ label: "missing", colour: themed("faint"), count: 0 }) - 1;
  for (let row = 0; row < data.size; row++) {
    const value = column.values[row];
    if (entryOfLevel) entryOf[row] = value < 0 ? gap : entryOfLevel[value];
    else entryOf[row] = Number.isNaN(value) ? gap : binOf(column, value, SHADES);
    entries[entryOf[row]].count++;
  }
  return { column, entries, entryOf };
}

/** @typedef {{entries: Entry[], entryOfLevel?: Uint8Array}} Key */

/** @param {boolean} dark @returns {Key} */
function ofNumbers(dark) {
  const shades = Array.from({ length: SHADES }, (_, step) => shade(step / (SHADES - 1), dark));
  return { entries: shades.map((colour) => ({ label: "", colour, count: 0 })) };
}

/** @param {Data} data @param {Column} column @param {boolean} dark @returns {Key} */
function ofLevels(data, column, dark) {
  const target = data.columns[data.target];
  const predicts = column.derived === "Prediction" && target?.levels;
  const model = predicts ? target : column;
  const palette = data.palette.map((colour, at) => (dark && DARK[at]) || colour);
  const counts = histogram(model);
  const common = [...model.levels.keys()].sort((a, b) => counts[b] - counts[a]);
  const named = common.slice(0, palette.length).sort((a, b) => a - b);
  const verdict = column.derived === "Error";
  /** @type {Entry[]} */
  const entries = named.map((code, at) => {
    const label = model.levels[code];
    let colour = model.ordered ? shade(at / (named.length - 1), dark) : palette[at];
    if (verdict) colour = label === "wrong" ? palette[5] : themed("faint");
    return { label, colour, count: 0, level: true };
  });
  const positions = new Map(entries.map((entry, at) => [entry.label, at]));
  const entryOfLevel = Uint8Array.from(
    column.levels,
    (level) => positions.get(level) ?? named.length,
  );
  const others = entryOfLevel.filter((entry) => entry === named.length).length;
  entries.push({ label: `${whole(others)} others`, colour: "#8d9490", count: 0 });
  return { entries, entryOfLevel };
}
