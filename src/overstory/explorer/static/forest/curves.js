/** @file ICE curves: how each of some rows' predictions moves with one feature. */

import { colouring, themed } from "../core/colours.js";
import { evenSample, range } from "../core/columns.js";
import { legendOf } from "../core/legend.js";
import { clipped, counted, rounded } from "../core/words.js";
import { tick } from "../ui/charts.js";
import { aside, svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/drawn_legend.js";
import { picture } from "../ui/picture.js";
import { moved, PADDING } from "../ui/sheet.js";
import { classInWords } from "./counted.js";
import { zoneOf } from "./thresholds.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Legend} from "../core/legend.js"
 * @import {Data, Feature, Forest} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const WIDTH = 350;
const LEFT = 48;
const TOP = 6;
const BOTTOM = 190;
const MOST_DRAWN = 80;

/**
 * @param {Store} store
 * @param {Feature} varied
 * @param {Feature|undefined} colouredBy
 * @param {number} output
 */
export function iceCurves(store, varied, colouredBy, output) {
  const { data, state } = store;
  const { curveRows } = data.forest;
  const { slots, whose } = drawnRows(store);
  // `steps` is laid out as outputs by rows by grid, and runs from 0 at `low` to 255 at `high`.
  const { grid, outputs, low, high, steps } = varied.curves;
  const gridSize = (grid.levels ?? grid.values).length;
  const curves = Array.from(slots, (slot) => {
    const start = (outputs.indexOf(output) * curveRows.length + slot) * gridSize;
    return steps.subarray(start, start + gridSize);
  });
  const [least, most] = range(curves);
  const positions = grid.values ? [...grid.values] : [...grid.levels.keys()];
  const gridSpan = positions.at(-1) - positions[0] || 1;
  const xs = positions.map(
    (value) => LEFT + ((WIDTH - LEFT - 4) * (value - positions[0])) / gridSpan,
  );
  /** @param {number} step */
  const yOf = (step) => BOTTOM - ((BOTTOM - TOP) * (step - least)) / (most - least || 1);
  /** @param {ArrayLike<number>} curve */
  const path = (curve) => `M${xs.map((x, index) => [x, yOf(curve[index])]).join("L")}`;

  const colours = colouring(data, colouredBy?.column ?? -1, state.dark);
  const lines = Array.from(slots, (slot, index) => {
    const stroke = colours.entries[colours.entryOf[curveRows[slot]]].colour;
    return svg("path", { d: path(curves[index]), stroke, opacity: 0.55 });
  });
  const mean = xs.map(
    (_, index) => curves.reduce((sum, curve) => sum + curve[index], 0) / curves.length,
  );
  const labelled = grid.levels && gridSize <= 5 ? [...xs.keys()] : [0, gridSize - 1];
  const labels = labelled.map((index) => {
    const text = grid.levels
      ? clipped(grid.levels[index], Math.floor(48 / labelled.length))
      : rounded(positions[index], varied.kind);
    return tick(text, xs[index], BOTTOM + 10, anchorOf(index, gridSize));
  });
  const rows = Array.from(slots, (slot) => curveRows[slot]);
  const key = drawnLegend(legendOfRows(data, colours, rows), [], WIDTH);
  const chart = picture(
    WIDTH,
    BOTTOM + 30 + key.height,
    svg("g", { fill: "none", class: "curves" }, ...lines),
    svg("path", { d: path(mean), fill: "none", stroke: themed("ink"), "stroke-width": 2.2 }),
    tick(rounded(low + ((high - low) * most) / 255), LEFT - 4, TOP, "end"),
    tick(rounded(low + ((high - low) * least) / 255), LEFT - 4, BOTTOM, "end"),
    tick(
      clipped(varied.name, 34) + zoneOf(data, varied),
      (LEFT + WIDTH) / 2,
      BOTTOM + 22,
      "middle",
    ),
    ...labels,
    moved(key.element, -PADDING, BOTTOM + 30),
  );
  const subject = `The ${quantity(data.forest, output)} as ${varied.name} varies, ${whose}.`;
  const legend = slots.length > 1 ? " The thick line is their mean." : "";
  return { chart, gist: aside(subject + legend) };
}

/**
 * The positions in `curveRows` of the rows to draw, and which rows those are, in words.
 * @param {Store} store
 */
function drawnRows({ data, state: { selection } }) {
  const { curveRows } = data.forest;
  const all = Int32Array.from(curveRows.keys());
  const selected = all.filter((slot) => selection?.mask[curveRows[slot]]);
  const slots = evenSample(selected.length ? selected : all, MOST_DRAWN);
  const nRows = selected.length ? selection.rows.length : data.size;
  const rows = counted(nRows, selected.length ? "selected row" : "row");
  const whose = `for ${slots.length < nRows ? `a random ${slots.length} of ` : ""}the ${rows}`;
  if (!selection || selected.length) return { slots, whose };
  const lack = `the page holds curves for ${curveRows.length} rows, and none of those is selected`;
  return { slots, whose: `${whose}. These are not the selection's: ${lack}` };
}

/**
 * The key to the colours of the rows that have curves, with their own counts.
 * @param {Data} data
 * @param {Colouring} colours
 * @param {number[]} rows
 * @returns {Legend}
 */
function legendOfRows(data, colours, rows) {
  const legend = legendOf(data, colours);
  /** @template {{holds: (row: number) => boolean}} Key @param {Key[]} keys */
  const recounted = (keys) =>
    keys
      .map((key) => ({ ...key, count: rows.filter(key.holds).length }))
      .filter(({ count }) => count);
  return {
    ...legend,
    steps: recounted(legend.steps),
    entries: recounted(legend.entries),
    shapes: [],
  };
}

/** @param {Forest} forest @param {number} output */
function quantity(forest, output) {
  if (!forest.classes.length) return `predicted ${forest.target || "value"}`;
  return `${forest.boosted ? "score" : "probability"} of ${classInWords(forest, output)}`;
}

/**
 * The outer labels of an axis are aligned inwards, to stay in the chart.
 * @param {number} position
 * @param {number} count
 */
function anchorOf(position, count) {
  if (position === 0) return "start";
  return position === count - 1 ? "end" : "middle";
}
