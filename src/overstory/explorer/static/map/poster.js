/** @file The maps and their key as one picture. */

import { themed } from "../core/colours.js";
import { svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/drawn_legend.js";
import { lettering, picture } from "../ui/picture.js";
import { CROSS, DIAMOND, DOT, FADED, TIP } from "./raster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Pane} from "./pane.js"
 */

/** With more points than this, they are embedded as pixels. */
const MOST_SHAPES = 30_000;

/** @param {HTMLElement} holder @param {Pane[]} panes @param {Colouring} colouring */
export function poster(holder, panes, colouring) {
  const frame = holder.getBoundingClientRect();
  const maps = panes.map((pane) => {
    const { left, top, width, height } = pane.stage.getBoundingClientRect();
    const x = left - frame.left;
    const y = top - frame.top;
    const { cloud, backdrop } = pane.camera;
    const isCrowded = cloud.visible + (backdrop?.visible ?? 0) > MOST_SHAPES;
    const points = isCrowded
      ? svg("image", { width, height, href: pane.canvas.toDataURL() })
      : shapes(pane, colouring);
    const caption = [pane.map.name, pane.map.note].filter(Boolean).join(": ");
    const map = svg("svg", { x, y, width, height }, points, pane.names.cloneNode(true));
    return svg("g", {}, map, caption && lettering(caption, x + 12, y - 9));
  });
  const { key, height } = drawnLegend(colouring, frame.width);
  key.setAttribute("transform", `translate(0 ${frame.height})`);
  return picture(frame.width, frame.height + height, ...maps, key);
}

/**
 * A pane's visible points as SVG, with the faded ones behind.
 * @param {Pane} pane
 * @param {Colouring} colouring
 */
function shapes(pane, { entries, entryOf }) {
  const { cloud, backdrop, width, height } = pane.camera;
  const { radius, opacity } = pane.style();
  const behind = svg("g");
  const front = svg("g");
  const faint = themed("faint");
  for (const layer of backdrop ? [backdrop, cloud] : [cloud]) {
    for (const [i, row] of layer.rows.entries()) {
      const x = Math.round(layer.x[i] * 10) / 10;
      const y = Math.round(layer.y[i] * 10) / 10;
      if (x < 0 || y < 0 || x > width || y > height) continue;
      const strength = layer === cloud ? pane.paint.strengths[i] : 0;
      const shape = layer === cloud ? pane.paint.shapes[i] : DOT;
      if (strength) {
        const { colour } = entries[entryOf[row]];
        front.append(...pointMarks(shape, x, y, radius, colour, (opacity * strength) / 255));
      } else {
        behind.append(...pointMarks(shape, x, y, radius, faint, FADED));
      }
    }
  }
  return svg("g", {}, behind, front);
}

/**
 * The mark of one point, and its diamond if it has one.
 * @param {number} shape
 * @param {number} x
 * @param {number} y
 * @param {number} r
 * @param {string} colour
 * @param {number} opacity
 */
function pointMarks(shape, x, y, r, colour, opacity) {
  const filled = { opacity: opacity.toFixed(2), fill: colour };
  const outlined = { ...filled, fill: "none", stroke: colour };
  const inner = shape % DIAMOND;
  const marks = [];
  if (inner === CROSS) {
    const d = `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`;
    marks.push(svg("path", { d, ...outlined }));
  } else {
    const look = inner === DOT ? filled : outlined;
    marks.push(svg("circle", { cx: x, cy: y, r: r.toFixed(1), ...look }));
  }
  if (shape >= DIAMOND) {
    const tip = TIP * r;
    const points = [x - tip, y, x, y + tip, x + tip, y, x, y - tip].join(" ");
    marks.push(svg("polygon", { points, ...outlined }));
  }
  return marks;
}
