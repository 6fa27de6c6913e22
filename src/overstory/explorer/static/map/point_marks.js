/** @file A map's points as SVG. */

import { themed } from "../core/colours.js";
import { svg } from "../ui/dom.js";
import { CROSS, DIAMOND, DOT, FADED, TIP, unpacked } from "./raster.js";

/** @import {Scene} from "./scene.js" */

/** With more points than this, they are embedded as pixels. */
const MOST_SHAPES = 30_000;

/**
 * The points that are in view, with the faded ones behind.
 * @param {Scene} scene
 */
export function drawnPoints(scene) {
  const { camera, canvas, paint } = scene;
  const { cloud, backdrop, width, height } = camera;
  if (cloud.visible + (backdrop?.visible ?? 0) > MOST_SHAPES) {
    return svg("image", { width, height, href: canvas.toDataURL() });
  }
  const { radius, opacity } = scene.style();
  const behind = svg("g");
  const front = svg("g");
  const faint = themed("faint");
  for (const layer of backdrop ? [backdrop, cloud] : [cloud]) {
    for (let i = 0; i < layer.rows.length; i++) {
      const x = Math.round(layer.x[i] * 10) / 10;
      const y = Math.round(layer.y[i] * 10) / 10;
      if (x < 0 || y < 0 || x > width || y > height) continue;
      const strength = layer === cloud ? paint.strengths[i] : 0;
      const shape = layer === cloud ? paint.shapes[i] : DOT;
      if (strength) {
        const colour = unpacked(paint.colours[i]);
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
    // A ring's stroke lies inside the radius, as it does on the screen.
    const [reach, look] = inner === DOT ? [r, filled] : [r - 0.4, outlined];
    marks.push(svg("circle", { cx: x, cy: y, r: reach.toFixed(1), ...look }));
  }
  if (shape >= DIAMOND) {
    const tip = TIP * r;
    const points = [x - tip, y, x, y + tip, x + tip, y, x, y - tip].join(" ");
    marks.push(svg("polygon", { points, ...outlined }));
  }
  return marks;
}
