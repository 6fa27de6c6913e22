/** @file ICE curves: how each of some rows' predictions moves with one feature. */

import { colouring, themed } from "../core/colours.js";
import { range } from "../core/columns.js";
import { clipped, rounded } from "../core/words.js";
import { tick, WIDTH } from "../ui/charts.js";
import { aside, svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/legend.js";
import { picture } from "../ui/picture.js";

/**
 * @import {Feature} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const LEFT = 44;
const TOP = 6;
const BOTTOM = 150;

/**
 * @param {Store} store
 * @param {Feature} varied
 * @param {Feature|undefined} colouredBy
 * @param {number} output
 */
export function iceCurves({ data, state }, varied, colouredBy, output) {
  const { curveRows, classes, boosted } = data.forest;
  // `steps` is laid out as outputs by rows by grid, and runs from 0 at `low` to 255 at `high`.
  const { grid, outputs, low, high, steps } = varied.curves;
  const gridSize = (grid.levels ?? grid.values).length;
  const curves = Array.from(curveRows, (_, index) => {
    const start = (outputs.indexOf(output) * curveRows.length + index) * gridSize;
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
  const lines = Array.from(curveRows, (row, index) => {
    const stroke = colours.entries[colours.entryOf[row]].colour;
    return svg("path", { d: path(curves[index]), stroke, opacity: 0.55 });
  });
  const mean = xs.map(
    (_, index) => curves.reduce((sum, curve) => sum + curve[index], 0) / curves.length,
  );
  const labelled = grid.levels && gridSize <= 5 ? [...xs.keys()] : [0, gridSize - 1];
  const labels = labelled.map((index) => {
    const text = grid.levels
      ? clipped(grid.levels[index], Math.floor(36 / labelled.length))
      : rounded(positions[index], varied.kind);
    return tick(text, xs[index], BOTTOM + 10, anchorOf(index, gridSize));
  });
  const { key, height } = drawnLegend(colours, WIDTH);
  key.setAttribute("transform", `translate(-10 ${BOTTOM + 30})`);
  const chart = picture(
    WIDTH,
    BOTTOM + 30 + height,
    svg("g", { fill: "none", class: "curves" }, ...lines),
    svg("path", { d: path(mean), fill: "none", stroke: themed("ink"), "stroke-width": 2.2 }),
    tick(rounded(low + ((high - low) * most) / 255), LEFT - 4, TOP, "end"),
    tick(rounded(low + ((high - low) * least) / 255), LEFT - 4, BOTTOM, "end"),
    tick(clipped(varied.name, 34), (LEFT + WIDTH) / 2, BOTTOM + 22, "middle"),
    ...labels,
    key,
  );
  const measure = boosted ? "score" : "probability";
  const quantity = classes.length ? `${measure} of ${classes[output]}` : "prediction";
  const subject = `The ${quantity} as ${varied.name} varies, for ${curveRows.length} rows.`;
  return { chart, gist: aside(`${subject} The thick line is their mean.`) };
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
