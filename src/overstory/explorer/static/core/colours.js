/** @file Give each row a colour by one column. */

import { histogram } from "./columns.js";
import { namesRegions } from "./names.js";
import { isNovelty, SHADES, scaleOf } from "./scale.js";
import { whole } from "./words.js";

/**
 * @import {Column, Data} from "./payload.js"
 * @import {Scale} from "./scale.js"
 * @typedef {object} Entry
 * @property {string} label
 * @property {string} colour
 * @property {string} [strong] What replaces a grey, which would pass for a faded row's.
 * @property {number} count
 * @property {boolean} [level] It is one of the column's levels.
 * @property {number[]} [codes] The levels that share it, commonest first, if several do.
 *
 * @typedef {object} Colouring
 * @property {Column|undefined} column
 * @property {Entry[]} entries The levels or the scale's shades, and last the missing values.
 * @property {Uint8Array} entryOf For each row.
 * @property {Scale} [scale] For a column with no levels.
 */

/** The position in the palette of the colour for wrong predictions. */
const WRONG_COLOUR = 5;
/** On a dark background, these replace the first colours of the palette. */
const DARK = "#3d94e0 #f0b030 #1fb88a #e08fbd #9adcff #f0702a #8b7cf0 #eee060 #c23f7a".split(" ");
const VIRIDIS = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split(
  " ",
);
/** For the steps of a p-value: hot for the strange rows, and near the background for the others. */
const STRANGE_FIRST = {
  light: "#a3001b #ee5a1c #e8c592 #9fc3de #9fc3de #b5d3ea".split(" "),
  dark: "#ffe94d #ff7f32 #85654a #44708f #3a6280 #33556e".split(" "),
};
const OTHERS_GREY = "#8d9490";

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
 * An entry's colour on the map.
 * @param {Entry} entry
 * @param {boolean} fades Whether some rows are faded.
 */
export function shownColour({ colour, strong }, fades) {
  return (fades && strong) || colour;
}

/**
 * @param {Data} data
 * @param {number} position Of the column, or -1 for none.
 * @param {boolean} dark
 * @returns {Colouring}
 */
export function colouring(data, position, dark) {
  const column = data.columns[position];
  if (column) return column.levels ? byLevels(data, column, dark) : byScale(column, dark);
  const entries = [{ label: "all rows", colour: data.palette[0], count: data.size }];
  return { column, entries, entryOf: new Uint8Array(data.size) };
}

/**
 * What to call the rows that have no value in a column.
 * @param {Column} column
 */
export function missingLabel(column) {
  if (namesRegions(column)) return `no ${column.derived.toLowerCase()}`;
  if (isNovelty(column)) return "not a new row";
  return column.levels?.includes("missing") ? "(no value)" : "missing";
}

/** @param {Column} column @param {number} count @returns {Entry} */
function missingEntry(column, count) {
  return { label: missingLabel(column), colour: themed("faint"), strong: themed("ink"), count };
}

/** @param {Column} column @param {boolean} dark @returns {Colouring} */
function byScale(column, dark) {
  const scale = scaleOf(column);
  const { steps, counts } = scale;
  /** @type {Entry[]} */
  const entries = Array.from(counts.subarray(0, -1), (count, index) => {
    const step = Math.floor(index / SHADES);
    const share = steps[step].isOneValue
      ? step / (steps.length - 1 || 1)
      : index / (SHADES * steps.length - 1);
    const colour = isNovelty(column)
      ? STRANGE_FIRST[dark ? "dark" : "light"][step]
      : shade(share, dark);
    return { label: steps[step].label, colour, count };
  });
  entries.push(missingEntry(column, counts.at(-1)));
  return { column, entries, entryOf: scale.shadeOf, scale };
}

/**
 * The commonest levels get a colour each, and the others share a grey.
 * @param {Data} data
 * @param {Column} column
 * @param {boolean} dark
 * @returns {Colouring}
 */
function byLevels(data, column, dark) {
  const { levels, values } = column;
  const counts = histogram(column);
  const entries = namedLevels(data, column, counts, dark);
  const positions = new Map(entries.map((entry, index) => [entry.label, index]));
  const greyEntry = entries.length;
  const entryOfLevel = Uint8Array.from(levels, (level) => positions.get(level) ?? greyEntry);
  const codes = [...levels.keys()].filter((code) => entryOfLevel[code] === greyEntry);
  codes.sort((a, b) => counts[b] - counts[a]);
  const others =
    codes.length === 1
      ? { label: levels[codes[0]], level: true }
      : { label: `${whole(codes.length)} others`, codes };
  entries.push({ ...others, colour: OTHERS_GREY, strong: themed("soft"), count: 0 });
  entries.push(missingEntry(column, counts.at(-1)));
  for (let code = 0; code < levels.length; code++) {
    entries[entryOfLevel[code]].count += counts[code];
  }
  const entryOf = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++) {
    entryOf[row] = values[row] < 0 ? greyEntry + 1 : entryOfLevel[values[row]];
  }
  return { column, entries, entryOf };
}

/**
 * The entries, not yet counted, of the levels that have a colour of their own.
 * @param {Data} data
 * @param {Column} column
 * @param {Float64Array} levelCounts
 * @param {boolean} dark
 * @returns {Entry[]}
 */
function namedLevels(data, column, levelCounts, dark) {
  const predicted = data.targets?.find(({ prediction }) => data.columns[prediction] === column);
  const target = predicted && !("survival" in predicted) ? data.columns[predicted.column] : null;
  // A predicted class takes the colour that it has in the target.
  const reference = target?.levels ? target : column;
  const palette = dark ? data.palette.map((colour, index) => DARK[index] ?? colour) : data.palette;
  const counts = reference === column ? levelCounts : histogram(reference);
  const byCount = [...reference.levels.keys()].sort((a, b) => counts[b] - counts[a]);
  const named = byCount.slice(0, palette.length).sort((a, b) => a - b);
  return named.map((code, index) => {
    const entry = { label: reference.levels[code], count: 0, level: true };
    if (column.derived === "Error") {
      return entry.label === "wrong"
        ? { ...entry, colour: palette[WRONG_COLOUR] }
        : { ...entry, colour: themed("faint"), strong: themed("soft") };
    }
    const share = index / (named.length - 1 || 1);
    return { ...entry, colour: reference.ordered ? shade(share, dark) : palette[index] };
  });
}
