/** @file The maps and their key as one picture. */

import { themed } from "../core/colours.js";
import { svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/legend.js";
import { lettering, picture } from "../ui/picture.js";
import { FADED, TIP } from "./raster.js";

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
    const [x, y] = [left - frame.left, top - frame.top];
    const { cloud, backdrop } = pane.camera;
    const many = cloud.visible + (backdrop?.visible ?? 0) > MOST_SHAPES;
    const points = many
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

/** @param {Pane} pane @param {Colouring} colouring */
function shapes(pane, { entries, entryOf }) {
  const { cloud, backdrop, width, height } = pane.camera;
  const { radius: r, opacity } = pane.style();
  const [behind, front, faint] = [svg("g"), svg("g"), themed("faint")];
  for (const one of backdrop ? [backdrop, cloud] : [cloud]) {
    for (const [i, row] of one.rows.entries()) {
      const [cx, cy] = [one.x[i], one.y[i]].map((value) => Math.round(value * 10) / 10);
      if (cx < 0 || cy < 0 || cx > width || cy > height) continue;
      const [strength, shape] =
        one === cloud ? [pane.paint.strengths[i], pane.paint.shapes[i]] : [0, 0];
      const colour = strength ? entries[entryOf[row]].colour : faint;
      const look = {
        opacity: (strength ? (opacity * strength) / 255 : FADED).toFixed(2),
        ...(shape % 3 ? { fill: "none", stroke: colour } : { fill: colour }),
      };
      const cross = `M${cx - r},${cy - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`;
      const mark =
        shape % 3 === 2
          ? svg("path", { d: cross, ...look })
          : svg("circle", { cx, cy, r: r.toFixed(1), ...look });
      (strength ? front : behind).append(mark);
      const tip = TIP * r;
      const points = [cx - tip, cy, cx, cy + tip, cx + tip, cy, cx, cy - tip].join(" ");
      if (shape >= 3) mark.after(svg("polygon", { points, ...look, fill: "none", stroke: colour }));
    }
  }
  return svg("g", {}, behind, front);
}
