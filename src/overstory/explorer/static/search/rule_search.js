/** @file Find a short rule for a selection, by the method of `explanation/rule_search.py`. */

import { spread } from "../core/columns.js";
import { passing } from "./terms.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Selection} from "../core/store.js"
 * @import {Term} from "./terms.js"
 * @typedef {{rows: Int32Array, gains: Float64Array, weights: Float64Array, total: number}} Sample
 */

const [MOST_TERMS, MOST_LEVELS, MOST_INSIDE, MOST_OUTSIDE] = [4, 5, 1000, 2000];
/** What a term must add to the F1, and what rounding its bound may take from it. */
const [WORTH, ROUNDING] = [0.012, 0.003];
const DAY = 86_400_000;

/**
 * The rule is learnt on a sample, and measured on every row.
 * @param {Column[]} columns @param {Selection} selection @param {Int32Array} rest
 */
export function findRule(columns, { rows, mask }, rest) {
  const sample = sampled(rows, rest);
  const orders = new Map(columns.map((column) => [column, sorted(column, sample)]));
  const worth = Math.max(WORTH, 1.2 / rows.length);
  const score = (/** @type {Term[]} */ terms) =>
    f1(sample, ...sums(sample, covered(sample, terms)), 1);
  /** @param {Term[]} others @param {number} beta @param {Column[]} among */
  function best(others, beta = 1, among = columns) {
    const kept = covered(sample, others);
    const offers = among.flatMap((column) => {
      const search = column.levels && !column.ordered ? bestLevels : bestBound;
      return [search, bestMissing].map((one) =>
        one(column, orders.get(column), sample, kept, beta),
      );
    });
    return offers.reduce((a, b) => (b.score > a.score ? b : a)).term;
  }

  /** @type {Term[]} */
  let terms = [];
  while (columns.length && terms.length < MOST_TERMS) {
    // A first term that keeps most of the rows leaves the later ones something to work on.
    let longer = [...terms, best(terms, terms.length ? 1 : 2)];
    for (let at = 0; at < longer.length; at++) {
      const again = longer.with(at, best(longer.toSpliced(at, 1)));
      if (terms.length && score(again) > score(longer)) longer = again;
    }
    if (terms.length && score(longer) < score(terms) + worth) break;
    terms = longer;
  }
  for (let at = terms.length - 1; at >= 0; at--) {
    if (terms.length > 1 && score(terms.toSpliced(at, 1)) > score(terms) - worth)
      terms.splice(at, 1);
  }
  if (terms.length === 1) terms = [best([])];
  if (score(terms) <= score([])) terms = [];

  const tests = terms.map(passing);
  let [matched, right] = [0, 0];
  for (let row = 0; row < mask.length; row++) {
    let at = 0;
    while (at < tests.length && tests[at](row)) at++;
    if (at === tests.length) [matched, right] = [matched + 1, right + mask[row]];
  }
  return { terms, matched, precision: right / (matched || 1), recall: right / rows.length };
}

/** @param {Int32Array} inside @param {Int32Array} outside @returns {Sample} */
function sampled(inside, outside) {
  const [ours, theirs] = [spread(inside, MOST_INSIDE), spread(outside, MOST_OUTSIDE)];
  const rows = Int32Array.from([...ours, ...theirs]);
  const gains = new Float64Array(rows.length).fill(inside.length / ours.length, 0, ours.length);
  const weights = gains.slice().fill(outside.length / theirs.length, ours.length);
  return { rows, gains, weights, total: inside.length };
}

/** The sample's numbers, with NaN for a missing value, and its others' positions in their order. @param {Column} column @param {Sample} sample */
function sorted({ values, levels, ordered }, { rows }) {
  const numbers = Float64Array.from(rows, (row) =>
    !levels
      ? values[row]
      : values[row] < 0
        ? Number.NaN
        : ordered
          ? Number(levels[values[row]])
          : values[row],
  );
  const order = [...numbers.keys()].filter((at) => !Number.isNaN(numbers[at]));
  return { numbers, order: Int32Array.from(order.sort((a, b) => numbers[a] - numbers[b])) };
}

/** @param {Sample} sample @param {Term[]} terms */
function covered({ rows }, terms) {
  const kept = new Uint8Array(rows.length).fill(1);
  for (const passes of terms.map(passing))
    for (let at = 0; at < rows.length; at++) if (kept[at] && !passes(rows[at])) kept[at] = 0;
  return kept;
}

/** @param {Sample} sample @param {Uint8Array} kept @param {Int32Array} [among] @returns {[number, number]} */
function sums({ gains, weights }, kept, among) {
  let [right, chosen] = [0, 0];
  for (let i = 0; i < (among ?? kept).length; i++) {
    const at = among ? among[i] : i;
    right += kept[at] * gains[at];
    chosen += kept[at] * weights[at];
  }
  return [right, chosen];
}

/** @param {Sample} sample @param {number} right @param {number} chosen @param {number} beta */
function f1({ total }, right, chosen, beta) {
  return ((1 + beta * beta) * right) / (beta * beta * total + chosen);
}

/**
 * @callback Search
 * @param {Column} column @param {ReturnType<typeof sorted>} sorting @param {Sample} sample
 * @param {Uint8Array} kept @param {number} beta @returns {{score: number, term: Term}}
 */

/** @type {Search} */
function bestMissing(column, { order }, sample, kept, beta) {
  if (order.length === kept.length) return { score: -1, term: { column } };
  const [all, known] = [sums(sample, kept), sums(sample, kept, order)];
  const [present, absent] = [
    f1(sample, ...known, beta),
    f1(sample, all[0] - known[0], all[1] - known[1], beta),
  ];
  return { score: Math.max(present, absent), term: { column, negated: present > absent } };
}

/** @type {Search} */
function bestBound(column, { numbers, order }, sample, kept, beta) {
  const [allRight, allChosen] = sums(sample, kept, order);
  const [edges, scores] = [
    new Float64Array(order.length + 1),
    new Float64Array(2 * order.length + 2),
  ];
  let [right, chosen, count, top] = [0, 0, 0, -1];
  for (let i = 0; i < order.length; i++) {
    const at = order[i];
    if (!kept[at]) continue;
    if (!count || numbers[at] > edges[count - 1]) {
      for (let side = 2 * count; count && side < 2 * count + 2; side++) {
        scores[side] =
          side % 2
            ? f1(sample, allRight - right, allChosen - chosen, beta)
            : f1(sample, right, chosen, beta);
        if (top < 0 || scores[side] > scores[top]) top = side;
      }
      edges[count++] = numbers[at];
    }
    right += sample.gains[at];
    chosen += sample.weights[at];
  }
  if (top < 0) return { score: -1, term: { column } };
  let [first, last] = [top, top];
  while (first > 3 && scores[first - 2] >= scores[top] - ROUNDING) first -= 2;
  while (last + 2 < 2 * count && scores[last + 2] >= scores[top] - ROUNDING) last += 2;
  const above = top % 2 === 1;
  const middle = edges[(top >> 1) - 1] / 2 + edges[top >> 1] / 2;
  const bound = roundest(
    edges[(first >> 1) - 1],
    edges[last >> 1],
    middle,
    above,
    column.kind === "date",
  );
  return { score: scores[top], term: { column, above, bound } };
}

/** A bound with `low` on one side and `high` on the other. @param {number} low @param {number} high @param {number} near @param {boolean} above @param {boolean} isDate */
function roundest(low, high, near, above, isDate) {
  const size = Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high))));
  const powers = Array.from({ length: 26 }, (_, at) => 10 ** (size - (at >> 1)) / (1 + (at % 2)));
  for (const step of isDate ? [DAY, DAY / 24, 60_000, 1000, 1] : powers) {
    const bounds = [Math.round, Math.floor, Math.ceil].map((to) =>
      Number((to(near / step) * step).toPrecision(14)),
    );
    const found = bounds.find((one) =>
      above ? low <= one && one < high : low < one && one <= high,
    );
    if (found !== undefined) return found + 0;
  }
  return near;
}

/** Levels go in the order of their precision, so the best set is a run of them. @type {Search} */
function bestLevels(column, { numbers, order }, sample, kept, beta) {
  const [rights, chosens] = [0, 1].map(() => new Float64Array(column.levels.length));
  for (const at of order) {
    rights[numbers[at]] += kept[at] * sample.gains[at];
    chosens[numbers[at]] += kept[at] * sample.weights[at];
  }
  const codes = [...rights.keys()].filter((code) => chosens[code]);
  codes.sort((a, b) => rights[b] / chosens[b] - rights[a] / chosens[a]);
  const all = sums(sample, kept);
  let best = { score: -1, term: /** @type {Term} */ ({ column }) };
  for (const negated of [false, true]) {
    const listed = (negated ? codes.toReversed() : codes).slice(0, MOST_LEVELS);
    let [right, chosen] = [0, 0];
    for (const [at, code] of listed.entries()) {
      [right, chosen] = [right + rights[code], chosen + chosens[code]];
      const fit = negated
        ? f1(sample, all[0] - right, all[1] - chosen, beta)
        : f1(sample, right, chosen, beta);
      const score = fit - (WORTH / 4) * (at + 1.1 * Number(negated));
      if (score > best.score)
        best = {
          score,
          term: { column, negated, codes: listed.slice(0, at + 1).sort((a, b) => a - b) },
        };
    }
  }
  return best;
}
