/** @file Show, in a sentence and a chart, how the selected rows differ in one column. */

import { clockInWords, shownValues } from "../core/clocks.js";
import { missingLabel } from "../core/colours.js";
import { byImportance, histogram, mean } from "../core/columns.js";
import { SHADES, scaleOf } from "../core/scale.js";
import { shortLabels } from "../core/short_labels.js";
import { percent, roundedApart, whole } from "../core/words.js";
import { barChart, stepChart } from "../ui/charts.js";
import { aside, button, html } from "../ui/dom.js";

/**
 * @import {Column} from "../core/payload.js"
 * @import {Scale} from "../core/scale.js"
 * @import {Store} from "../core/store.js"
 * @typedef {{rows: Int32Array, counts: Int32Array}} Side Some rows, and how many have each shade.
 */

const MOST_CHARTS = 8;
const MOST_BARS = 4;
/** An even step that has room for enough values is drawn as this many bars. */
const BARS_PER_STEP = 3;
/** Averages that are fewer steps apart than this say little of how the rows differ. */
const CLOSE = 0.75;
/** So many of the leading columns have their steps worked out before any rows are selected. */
const MOST_PREPARED = 50;

/**
 * Use the browser's idle time to shorten the wait for the first selection's charts.
 * @param {Store} store
 */
export function prepareCharts({ data }) {
  const leading = byImportance(data).slice(0, MOST_PREPARED);
  const waiting = leading.map((position) => data.columns[position]).filter(({ levels }) => !levels);
  function prepareNext() {
    if (!waiting.length) return;
    scaleOf(waiting.shift());
    requestIdleCallback(prepareNext);
  }
  globalThis.requestIdleCallback?.(prepareNext);
}

/**
 * A button for each of the columns that differ most, and a note of any more.
 * @param {Store} store
 * @param {number[]} order The columns that differ, most first.
 * @param {Int32Array} rest The rows that are not selected.
 */
export function differenceCharts(store, order, rest) {
  const { rows } = store.state.selection;
  const charts = order.slice(0, MOST_CHARTS).map((position) => {
    const column = store.data.columns[position];
    const { gist, chart } = (column.levels ? compareLevels : compareNumbers)(column, rows, rest);
    const element = button("", () => store.set({ colour: position }), {
      class: "plain difference",
      title: "Colour the map by this",
    });
    element.append(html("h3", { class: "cut" }, column.name), aside(gist), chart);
    return element;
  });
  const note = `These are the first ${MOST_CHARTS} of ${whole(order.length)} columns that differ.`;
  return [
    html("div", { class: "differences" }, ...charts),
    order.length > MOST_CHARTS && aside(note),
  ];
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function compareNumbers(column, rows, rest) {
  const scale = scaleOf(column);
  const sides = sidesOf(scale, rows, rest);
  const barsPerStep = scale.isEven && !scale.isCoarse ? BARS_PER_STEP : 1;
  const [front, behind] = sides.map((side) => sharesOf(side, SHADES / barsPerStep));
  const gist = numbersInWords(column, rows, rest);
  return { gist, chart: stepChart(front, behind, scale.steps) };
}

/**
 * Compare the rows' averages, their commonest step where those are close, and what they lack.
 * @param {Column} column
 * @param {Int32Array} rows
 * @param {Int32Array} rest
 */
export function numbersInWords(column, rows, rest) {
  const scale = scaleOf(column);
  const sides = sidesOf(scale, rows, rest);
  const missing = sides.map((side) => side.counts.at(-1) / side.rows.length);
  const parts = [];
  if (missing.every((share) => share < 1)) {
    const shown = { ...column, values: shownValues(column) };
    // A few large values would decide the mean of a skewed column.
    const averages = sides.map((side) =>
      scale.isEven ? mean(shown, side.rows) : median(shown, scale, side),
    );
    const [ours, theirs] = roundedApart(averages, column.kind);
    const places = sides.map(meanStep);
    if (ours !== theirs)
      parts.push(`${scale.isEven ? "mean" : "median"} ${ours} against ${theirs}`);
    const isClose = ours === theirs || Math.abs(places[0] - places[1]) < CLOSE;
    if (isClose) parts.push(stepInWords(scale, sides));
    if (column.zone) parts.push(`times in ${clockInWords(column)}`);
  }
  const lacksMore = Math.abs(missing[0] - missing[1]) > Math.min(0.1, Math.max(...missing) / 2);
  if (lacksMore || !parts.length) {
    parts.push(`missing in ${percent(missing[0])} against ${percent(missing[1])}`);
  }
  return parts.join("; ");
}

/** @param {Scale} scale @param {Int32Array} rows @param {Int32Array} rest @returns {Side[]} */
function sidesOf({ shadeOf, counts }, rows, rest) {
  const selected = new Int32Array(counts.length);
  for (let index = 0; index < rows.length; index++) selected[shadeOf[rows[index]]]++;
  return [
    { rows, counts: selected },
    { rows: rest, counts: counts.map((count, shade) => count - selected[shade]) },
  ];
}

/**
 * The share of a side's rows in each run of so many shades.
 * @param {Side} side
 * @param {number} run
 * @returns {number[]}
 */
function sharesOf({ rows, counts }, run) {
  const sums = Array((counts.length - 1) / run).fill(0);
  for (let shade = 0; shade < counts.length - 1; shade++) {
    sums[Math.floor(shade / run)] += counts[shade];
  }
  return sums.map((sum) => sum / rows.length);
}

/** @param {Side} side */
function meanStep({ rows, counts }) {
  const sum = counts.subarray(0, -1).reduce((total, count, shade) => total + count * shade, 0);
  return sum / (rows.length - counts.at(-1)) / SHADES;
}

/**
 * Name the step in which the selected rows are most in excess.
 * @param {Scale} scale
 * @param {Side[]} sides
 */
function stepInWords({ steps }, sides) {
  const [ours, theirs] = sides.map((side) => sharesOf(side, SHADES));
  const excess = ours.map((share, step) => share - theirs[step]);
  const lead = excess.indexOf(Math.max(...excess));
  return `${percent(ours[lead])} are ${steps[lead].label}, against ${percent(theirs[lead])}`;
}

/**
 * Only the values in the middle shades are sorted, which is quick for any number of rows.
 * @param {Column} column
 * @param {Scale} scale
 * @param {Side} side
 */
function median({ values }, { shadeOf }, { rows, counts }) {
  const known = rows.length - counts.at(-1);
  const [lower, upper] = [(known - 1) >> 1, known >> 1];
  let [first, below] = [0, 0];
  while (below + counts[first] <= lower) below += counts[first++];
  let [last, size] = [first, counts[first]];
  while (below + size <= upper) size += counts[++last];
  const middle = new Float64Array(size);
  for (let index = 0, next = 0; index < rows.length; index++) {
    const shade = shadeOf[rows[index]];
    if (shade >= first && shade <= last) middle[next++] = values[rows[index]];
  }
  if (middle.some((value) => value !== middle[0])) middle.sort();
  return middle[lower - below] / 2 + middle[upper - below] / 2;
}

/** @param {Column} column @param {Int32Array} rows @param {Int32Array} rest */
function compareLevels(column, rows, rest) {
  const [ours, theirs] = [rows, rest].map((side) =>
    histogram(column, side).map((count) => count / side.length),
  );
  const excess = ours.map((share, code) => share - theirs[code]);
  const present = [...ours.keys()].filter((code) => ours[code] + theirs[code] > 0);
  const lead = present.reduce((best, code) => (excess[code] > excess[best] ? code : best));
  const others = present.filter((code) => code !== lead);
  others.sort((a, b) => Math.abs(excess[b]) - Math.abs(excess[a]));
  const shown = [lead, ...others.slice(0, MOST_BARS - 1)];
  shown.sort((a, b) => (column.ordered ? a - b : ours[b] - ours[a]));
  const labels = shown.map((code) => column.levels[code] ?? missingLabel(column));
  const bars = shown.map((code, index) => ({
    label: labels[index],
    front: ours[code],
    behind: theirs[code],
    note: percent(ours[code]),
  }));
  const name = shortLabels(labels, 30)[shown.indexOf(lead)];
  const level = lead < column.levels.length ? `“${name}”` : "missing";
  const more = present.length - shown.length;
  const cut = more ? `; ${shown.length} of ${whole(present.length)} values are drawn` : "";
  const gist = `${percent(ours[lead])} are ${level}, against ${percent(theirs[lead])}${cut}`;
  return { gist, chart: barChart(bars) };
}
