/** @file Round numbers, lengths of time and dates, at which a scale may be cut. */

import { DAY } from "./clocks.js";

/**
 * @typedef {object} Grid Round values of one spacing, such as tens or months.
 * @property {(index: number) => number} at
 * @property {(value: number) => number} index That of the last round value not above this one.
 *
 * @typedef {object} Units What a column's values measure, and how finely.
 * @property {string} kind
 * @property {number} grain All values are multiples of this: 1, a day, or else 0.
 * @property {boolean} isFloat32
 */

export const DAY_SECONDS = DAY / 1000;
const CLOCK_SECONDS = [
  ...[12, 6, 3, 2, 1].map((hours) => 3600 * hours),
  ...[30, 15, 10, 5, 2, 1].map((minutes) => 60 * minutes),
  ...[30, 15, 10, 5, 2, 1],
];
/** 5 January 1970, from which weeks are counted. */
const A_MONDAY = 4 * DAY;

/**
 * The grids that suit values from `low` to `high`, from the coarsest to the finest.
 * @param {Units} units
 * @param {number} low
 * @param {number} high
 * @returns {Generator<Grid>}
 */
export function* gridsFor({ kind, grain, isFloat32 }, low, high) {
  const size = Math.max(Math.abs(low), Math.abs(high)) || 1;
  if (kind === "date") {
    for (const years of wholeSpacings(1000)) yield monthGrid(12 * years);
    for (const months of [6, 3, 2, 1]) yield monthGrid(months);
    for (const days of [14, 7, 3, 2, 1]) yield evenGrid(days * DAY, A_MONDAY);
    if (grain) return;
    for (const seconds of CLOCK_SECONDS) yield evenGrid(1000 * seconds);
    for (const milliseconds of wholeSpacings(100)) yield evenGrid(milliseconds);
  } else if (kind === "duration") {
    for (const days of wholeSpacings(size / DAY_SECONDS)) yield evenGrid(days * DAY_SECONDS);
    for (const seconds of CLOCK_SECONDS) if (seconds >= grain) yield evenGrid(seconds);
    if (!grain) yield* decimalGrids(-1, -9, 0);
  } else {
    const power = Math.floor(Math.log10(size));
    yield* decimalGrids(power, Math.max(power - (isFloat32 ? 6 : 13), -320), grain);
  }
}

/**
 * The roundest value above `low` and not above `high`. Of several, it is the nearest to `near`.
 * @param {Units} units
 * @param {number} low
 * @param {number} high
 * @param {number} near
 */
export function roundest(units, low, high, near) {
  for (const { at, index } of gridsFor(units, low, high)) {
    const below = index(near);
    const within = [at(below), at(below + 1)].filter((value) => value > low && value <= high);
    if (within.length) return within.sort((a, b) => Math.abs(a - near) - Math.abs(b - near))[0];
  }
  return high;
}

/**
 * 5, 2 and 1 times each power of ten, from that of `size` down to 1.
 * @param {number} size
 */
function* wholeSpacings(size) {
  for (let power = Math.max(Math.floor(Math.log10(size)), 0); power >= 0; power--) {
    for (const digit of [5, 2, 1]) yield digit * 10 ** power;
  }
}

/**
 * @param {number} highest The power of ten of the first grids.
 * @param {number} lowest That of the last.
 * @param {number} grain
 * @returns {Generator<Grid>}
 */
function* decimalGrids(highest, lowest, grain) {
  for (let power = highest; power >= lowest; power--) {
    for (const tenths of [50, 25, 20, 10]) {
      // Reading the digits gives the very number that they name, which multiplying does not.
      const at = (/** @type {number} */ index) => Number(`${index * tenths}e${power - 1}`);
      if (grain && !Number.isInteger(at(1))) continue;
      /** @param {number} value */
      const index = (value) => {
        const guess = Math.round(value / at(1));
        return at(guess) > value ? guess - 1 : guess;
      };
      yield { at, index };
    }
  }
}

/** @param {number} spacing @param {number} [origin] @returns {Grid} */
function evenGrid(spacing, origin = 0) {
  return {
    at: (index) => origin + index * spacing,
    index: (value) => Math.floor((value - origin) / spacing),
  };
}

/** @param {number} months @returns {Grid} */
function monthGrid(months) {
  return {
    at: (index) => new Date(0).setUTCFullYear(0, index * months),
    index: (value) => {
      const day = new Date(Math.floor(value));
      return Math.floor((12 * day.getUTCFullYear() + day.getUTCMonth()) / months);
    },
  };
}
