/** @file Give each row a colour by one column. */

import { binOf, histogram } from "./columns.js";
import { namesRegions } from "./names.js";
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
/** The position in the palette of the colour for wrong predictions. */
const WRONG_COLOUR = 5;
/** On a dark background, these replace the first colours of the palette. */
const DARK = "#3d94e0 #f0b030 #1fb88a #e08fbd #9adcff #f0702a #8b7cf0 #eee060 #c23f7a".split(" ");
const VIRIDIS = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split(
  " ",
);

/**
 * One of the style sheet's colours.
 * @param {string} name
 */
export function themed(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/**
 * Red, green and blue, from 0 to 255.
 * @param {string} colour As `#rrggbb`.
 */
export function channels(colour) {
  return [1, 3, 5].map((index) => Number.parseInt(colour.slice(index, index + 2), 16));
}

/**
 * A colour on the scale, which stops short of the end that would vanish in the background.
 * @param {number} share
 * @param {boolean} dark
 */
function shade(share, dark) {
  const position = (dark ? 0.18 + 0.82 * share : 0.93 * share) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(position), VIRIDIS.length - 2);
  const from = channels(VIRIDIS[below]);
  const to = channels(VIRIDIS[below + 1]);
  const mixed = from.map((value, index) =>
    Math.round(value + (to[index] - value) * (position - below)),
  );
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * @param {Data} data
 * @param {number} position Of the column, or -1 for none.
 * @param {boolean} dark
 * @returns {Colouring}
 */
export function colouring(data, position, dark) {
  const column = data.columns[position];
  const entryOf = new Uint8Array(data.size);
  if (!column) {
    const entries = [{ label: "all rows", colour: data.palette[0], count: data.size }];
    return { column, entries, entryOf };
  }
  const { entries, entryOfLevel } = column.levels
    ? keyOfLevels(data, column, dark)
    : keyOfNumbers(dark);
  const missingEntry = entries.length;
  const missingLabel = namesRegions(column) ? `no ${column.derived.toLowerCase()}` : "missing";
  entries.push({ label: missingLabel, colour: themed("faint"), count: 0 });
  for (let row = 0; row < data.size; row++) {
    const value = column.values[row];
    if (entryOfLevel) entryOf[row] = value < 0 ? missingEntry : entryOfLevel[value];
    else entryOf[row] = Number.isNaN(value) ? missingEntry : binOf(column, value, SHADES);
    entries[entryOf[row]].count++;
  }
  return { column, entries, entryOf };
}

/** @typedef {{entries: Entry[], entryOfLevel?: Uint8Array}} Key */

/** @param {boolean} dark @returns {Key} */
function keyOfNumbers(dark) {
  const shades = Array.from({ length: SHADES }, (_, step) => shade(step / (SHADES - 1), dark));
  return { entries: shades.map((colour) => ({ label: "", colour, count: 0 })) };
}

/**
 * The commonest levels get a colour each, and the others share a grey.
 * @param {Data} data
 * @param {Column} column
 * @param {boolean} dark
 * @returns {Key}
 */
function keyOfLevels(data, column, dark) {
  const predicted = data.targets?.find(({ prediction }) => data.columns[prediction] === column);
  const target = predicted && !("survival" in predicted) ? data.columns[predicted.column] : null;
  // A predicted class takes the colour that it has in the target.
  const reference = target?.levels ? target : column;
  const palette = dark ? data.palette.map((colour, index) => DARK[index] ?? colour) : data.palette;
  const counts = histogram(reference);
  const byCount = [...reference.levels.keys()].sort((a, b) => counts[b] - counts[a]);
  const named = byCount.slice(0, palette.length).sort((a, b) => a - b);
  /** @type {Entry[]} */
  const entries = named.map((code, index) => {
    const label = reference.levels[code];
    let colour = reference.ordered ? shade(index / (named.length - 1), dark) : palette[index];
    if (column.derived === "Error") {
      colour = label === "wrong" ? palette[WRONG_COLOUR] : themed("faint");
    }
    return { label, colour, count: 0, level: true };
  });
  const positions = new Map(entries.map((entry, index) => [entry.label, index]));
  const greyEntry = named.length;
  const entryOfLevel = Uint8Array.from(column.levels, (level) => positions.get(level) ?? greyEntry);
  const greyLevels = entryOfLevel.filter((entry) => entry === greyEntry).length;
  entries.push({ label: `${whole(greyLevels)} others`, colour: "#8d9490", count: 0 });
  return { entries, entryOfLevel };
}
