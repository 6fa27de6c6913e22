/** @file One map on the screen. */

import { html, svg } from "../ui/dom.js";
import { Scene } from "./scene.js";
import { scoresBeside, standingMark } from "./scores.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Data, MapData} from "../core/payload.js"
 */

/** A finer canvas would be slower to draw, and look no better. */
const MOST_PIXEL_RATIO = 2;

export class Pane extends Scene {
  /** @param {MapData} map */
  constructor(map) {
    super(map);
    /** What the pointer draws: a lasso or a ring. */
    this.sketch = svg("path", {
      "stroke-width": 1.5,
      "fill-opacity": 0.08,
      fill: "currentColor",
      stroke: "currentColor",
    });
    const keys = "Arrow keys move, plus and minus zoom, 0 resets, Enter selects the rows in view.";
    this.stage = html(
      "div",
      {
        class: "stage",
        tabindex: 0,
        role: "application",
        "aria-label": `Map ${map.name}. ${keys}`,
      },
      this.canvas,
      svg("svg", {}, this.names, this.sketch),
    );
    const caption = [
      html("strong", {}, map.name),
      " ",
      standingMark(map),
      html("span", { class: "soft" }, map.note),
    ];
    this.element = html("div", { class: "pane" }, scoresBeside(map), this.stage);
    if (map.name || map.note) {
      this.element.prepend(html("p", { class: "caption cut", title: map.note }, ...caption));
    }
    this.pendingFrame = 0;
    this.isDragged = false;
    /** @type {number[]} The camera's, when the names were last placed. */
    this.namesMatrix = null;
    new ResizeObserver(() => {
      const { width, height } = this.stage.getBoundingClientRect();
      this.resize(width, height, Math.min(devicePixelRatio, MOST_PIXEL_RATIO));
    }).observe(this.stage);
  }

  /** @param {Data} data @param {Colouring} colouring */
  setLabels(data, colouring) {
    super.setLabels(data, colouring);
    this.refresh();
  }

  /** Draw at the next frame. */
  refresh() {
    this.pendingFrame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.pendingFrame);
    this.pendingFrame = 0;
    super.draw();
  }

  /** While the map is dragged its names only slide with it, which is quicker than placing them. */
  drawNames() {
    const { matrix } = this.camera;
    const before = this.namesMatrix;
    if (this.isDragged && before?.slice(0, 4).every((value, index) => value === matrix[index])) {
      const shift = [matrix[4] - before[4], matrix[5] - before[5]];
      return this.names.setAttribute("transform", `translate(${shift})`);
    }
    this.names.removeAttribute("transform");
    this.namesMatrix = matrix;
    super.drawNames();
  }

  /** Draw at the next frame, as one step of a drag. */
  drag() {
    this.isDragged = true;
    this.refresh();
  }

  endDrag() {
    if (this.isDragged) this.refresh();
    this.isDragged = false;
  }

  /**
   * Ring one point, or none for -1.
   * @param {number} point
   */
  ring(point) {
    const { x, y } = this.camera.cloud;
    const ring = `M${x[point] - 7},${y[point]}a7,7 0 1 0 14,0a7,7 0 1 0 -14,0`;
    this.sketch.setAttribute("d", point < 0 ? "" : ring);
  }
}
