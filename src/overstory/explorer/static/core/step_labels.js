/** @file Name a step so that the name says exactly which values it holds. */

import { DAY } from "./clocks.js";
import { date, dateAndTime, duration, exact, grouped } from "./words.js";

/**
 * @import {Units} from "./grids.js"
 * @typedef {object} Wording
 * @property {(value: number) => string} edge
 * @property {(start: number, end: number) => string} span From `start` up to but not with `end`.
 */

/**
 * How to write the edges of a scale, and the steps between them.
 * @param {number[]} edges
 * @param {Units} units
 * @returns {Wording}
 */
export function wordingOf(edges, units) {
  const isDate = units.kind === "date";
  const { edge, span } = isDate ? dateWording(edges.filter(Number.isFinite)) : numberWording(units);
  return {
    edge,
    span: (start, end) => {
      if (start === -Infinity && end === Infinity) return "any value";
      if (start === -Infinity) return `${isDate ? "before" : "under"} ${edge(end)}`;
      if (end === Infinity) return `${edge(start)} and ${isDate ? "later" : "over"}`;
      return span(start, end);
    },
  };
}

/** @param {string} first @param {string} last */
const inclusive = (first, last) => (first === last ? first : `${first} to ${last}`);

/** @param {Units} units @returns {Wording} */
function numberWording({ kind, grain, isFloat32 }) {
  /** @param {number} value */
  const edge = (value) =>
    kind === "duration" ? duration(value) : grouped(exact(value, isFloat32));
  if (kind === "number" && grain) {
    return { edge, span: (start, end) => inclusive(edge(start), edge(end - 1)) };
  }
  return { edge, span: (start, end) => `${edge(start)} to <${edge(end)}` };
}

/**
 * Steps of whole years, months or days are named by their first and their last.
 * @param {number[]} edges
 * @returns {Wording}
 */
function dateWording(edges) {
  if (edges.every((time) => time % DAY === 0)) {
    const shared = ["-01-01", "-01"].find((end) => edges.every((time) => date(time).endsWith(end)));
    const edge = (/** @type {number} */ time) => date(time).slice(0, shared && -shared.length);
    return { edge, span: (start, end) => inclusive(edge(start), edge(end - DAY)) };
  }
  /** @param {number} start @param {number} end */
  function span(start, end) {
    const midnight = DAY * (Math.floor(start / DAY) + 1);
    const [day, clock] = dateAndTime(end).split(" ");
    const until = end > midnight ? `${day} ${clock}` : clock;
    return `${dateAndTime(start)} to <${end === midnight ? "24:00" : until}`;
  }
  return { edge: dateAndTime, span };
}
