/** @file Choose the round values that part a column's scale into steps. */

import { gridsFor, roundest } from "./grids.js";

/** @import {Units} from "./grids.js" */

const MOST_STEPS = 9;
/** Even steps are of little use if one holds this share of the rows, or two hold the second. */
const CROWDED = [0.5, 0.8];
/** Among uneven steps, a value that this share of the rows have gets a step to itself. */
export const COMMON = 0.2;
/** How far uneven steps follow the rows' ranks. The rest follows their values, to show the tail. */
const BY_RANK = 0.7;
/** An uneven edge may move by this part of a step, to reach a round value. */
const LEEWAY = 0.3;

/**
 * The ends of the values, without the outer 1% on each side.
 * @param {Float64Array} sorted
 */
export function bulkOf(sorted) {
  const outer = Math.round(0.01 * (sorted.length - 1));
  const [low, high] = [sorted[outer], sorted.at(-1 - outer)];
  return low < high ? [low, high] : [sorted[0], sorted.at(-1)];
}

/**
 * The steps' edges, from the start of the first to the end of the last. An open end is infinite.
 * @param {Float64Array} sorted A sample of the finite values.
 * @param {Units} units
 */
export function stepEdges(sorted, units) {
  const edges = evenEdges(sorted, units);
  const isEven = !isCrowded(sorted, edges);
  return { edges: isEven ? edges : unevenEdges(sorted, units), isEven };
}

/** @param {Float64Array} sorted @param {Units} units */
function evenEdges(sorted, units) {
  const [low, high] = bulkOf(sorted);
  let edges = [-Infinity, Infinity];
  if (!(low < high)) return edges;
  for (const { at, index } of gridsFor(units, low, high)) {
    const first = index(low);
    const steps = index(high) - first + 1;
    if (steps > MOST_STEPS) break;
    edges = Array.from({ length: steps + 1 }, (_, step) => at(first + step));
  }
  return edges;
}

/**
 * Whether most of the rows share a step or two, though their values differ.
 * @param {Float64Array} sorted
 * @param {number[]} edges
 */
function isCrowded(sorted, edges) {
  const starts = [0, ...edges.slice(1, -1).map((edge) => rankOf(sorted, edge)), sorted.length];
  const [largest, second = 0] = starts
    .slice(1)
    .map((end, step) => (sorted[starts[step]] < sorted[end - 1] ? end - starts[step] : 0))
    .sort((a, b) => b - a);
  return largest > CROWDED[0] * sorted.length || largest + second > CROWDED[1] * sorted.length;
}

/** @param {Float64Array} sorted @param {Units} units */
function unevenEdges(sorted, units) {
  /** @type {number[]} */
  const common = [];
  const edges = [];
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    const value = sorted[start];
    while (sorted[end] === value) end++;
    if (end - start < COMMON * sorted.length) continue;
    common.push(value);
    if (start) edges.push(roundest(units, sorted[start - 1], value, value));
    if (end < sorted.length) edges.push(roundest(units, value, sorted[end], value));
  }
  const others = sorted.filter((value) => !common.includes(value));
  edges.push(...edgesByRank(others, units, Math.max(MOST_STEPS - 1 - edges.length, 2)));
  // Of edges with no value between them, the first that was chosen stays.
  const byRank = new Map(edges.reverse().map((edge) => [rankOf(sorted, edge), edge]));
  return [-Infinity, ...[...byRank.values()].sort((a, b) => a - b), Infinity];
}

/**
 * Round edges that give each step a fair part of the rows.
 * @param {Float64Array} sorted
 * @param {Units} units
 * @param {number} steps
 */
function edgesByRank(sorted, units, steps) {
  const [low, high] = bulkOf(sorted);
  if (!(low < high)) return [];
  const places = sorted.map((value, rank) => {
    const share = Math.min(Math.max((value - low) / (high - low), 0), 1);
    return steps * ((BY_RANK * rank) / (sorted.length - 1) + (1 - BY_RANK) * share);
  });
  const edges = [];
  for (let step = 1; step < steps; step++) {
    const from = sorted[rankOf(places, step - LEEWAY) - 1];
    const near = sorted[rankOf(places, step)];
    let to = sorted[rankOf(places, step + LEEWAY)];
    if (from === to) to = sorted.find((value) => value > from);
    if (from < to) edges.push(roundest(units, from, to, near));
  }
  return edges;
}

/**
 * How many of the sorted values are below this one.
 * @param {Float64Array} sorted
 * @param {number} value
 */
function rankOf(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
