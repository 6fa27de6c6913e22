/** @file ICE curves: how each of some rows' predictions moves with one feature. */

import { colouring, themed } from "../core/colours.js";
import { clipped, rounded } from "../core/words.js";
import { range } from "../map/camera.js";
import { tick, WIDTH } from "../ui/charts.js";
import { aside, svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/legend.js";
import { picture } from "../ui/picture.js";

/**
 * @import {Feature} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

const [LEFT, TOP, BOTTOM] = [44, 6, 150];

/** @param {Store} store @param {Feature} varied @param {Feature|undefined} other @param {number} output */
export function iceCurves({ data, state }, varied, other, output) {
  const { curveRows, classes, boosted } = data.forest;
  const { grid, outputs, low, high, steps } = varied.curves;
  const size = (grid.levels ?? grid.values).length;
  const start = outputs.indexOf(output) * curveRows.length * size;
  const own = [...steps.subarray(start, start + curveRows.length * size)];
  const [least, most] = range([own]);
  const positions = grid.values ? [...grid.values] : [...grid.levels.keys()];
  const xs = positions.map(
    (value) =>
      LEFT + ((WIDTH - LEFT - 4) * (value - positions[0])) / (positions.at(-1) - positions[0] || 1),
  );
  /** @param {ArrayLike<number>} curve */
  const path = (curve) =>
    `M${xs.map((x, at) => [x, BOTTOM - ((BOTTOM - TOP) * (curve[at] - least)) / (most - least || 1)]).join("L")}`;
  const colours = colouring(data, other?.column ?? -1, state.dark);
  const lines = Array.from(curveRows, (row, at) => {
    const stroke = colours.entries[colours.entryOf[row]].colour;
    return svg("path", { d: path(own.slice(at * size)), stroke, opacity: 0.55 });
  });
  const mean = xs.map(
    (_, step) =>
      own.filter((_, at) => at % size === step).reduce((sum, value) => sum + value, 0) /
      curveRows.length,
  );
  const named = grid.levels && size <= 5 ? [...xs.keys()] : [0, size - 1];
  const labels = named.map((at) => {
    const text = grid.levels
      ? clipped(grid.levels[at], Math.floor(36 / named.length))
      : rounded(positions[at], varied.kind);
    return tick(text, xs[at], BOTTOM + 10, at === 0 ? "start" : at === size - 1 ? "end" : "middle");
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
  const what = classes.length
    ? `${boosted ? "score" : "probability"} of ${classes[output]}`
    : "prediction";
  return {
    chart,
    gist: aside(
      `The ${what} as ${varied.name} varies, for ${curveRows.length} rows. The thick line is their mean.`,
    ),
  };
}
