/** @file One map on the screen. */

import { themed } from "../core/colours.js";
import { fill, html, svg } from "../ui/dom.js";
import { Camera } from "./camera.js";
import { contours } from "./contours.js";
import { chooseLabels, chooseSublabels, drawnLabels, SUBREGION_ZOOM } from "./labels.js";
import { packed, pointStyle, Raster } from "./raster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Label} from "./labels.js"
 * @import {Data, MapData} from "../core/payload.js"
 * @import {Paint} from "./raster.js"
 */

export class Pane {
  /** @param {MapData} map */
  constructor(map) {
    this.map = map;
    this.camera = new Camera(map);
    this.canvas = html("canvas");
    this.names = svg("g");
    this.density = svg("path", {
      fill: "none",
      "vector-effect": "non-scaling-stroke",
      stroke: "#9aa0a6",
      "data-contours": "",
    });
    this.shows = { names: true, contours: false };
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
    const caption = [html("strong", {}, map.name), " ", html("span", { class: "soft" }, map.note)];
    this.element = html("div", { class: "pane" }, this.stage);
    if (map.name || map.note) {
      this.element.prepend(html("p", { class: "caption cut", title: map.note }, ...caption));
    }
    /** @type {Label[]} */
    this.labels = [];
    /** @type {(zoom: number) => Label[]} */
    this.sublabelsAt = () => [];
    /** @type {Paint} */
    this.paint = null;
    this.pendingFrame = 0;
    new ResizeObserver(() => this.resize()).observe(this.stage);
  }

  resize() {
    const { width, height } = this.stage.getBoundingClientRect();
    Object.assign(this.camera, { width, height });
    this.raster = new Raster(this.canvas, width, height);
    this.draw();
  }

  /** @param {Data} data @param {Colouring} colouring */
  setLabels(data, colouring) {
    this.labels = chooseLabels(this.camera.cloud, data, colouring);
    const leastZoom = colouring.column?.derived === "Subregion" ? 0 : SUBREGION_ZOOM;
    /** @type {Label[]|undefined} They are placed when first shown, which spares the page's load. */
    let sublabels;
    this.sublabelsAt = (zoom) => {
      if (zoom < leastZoom) return [];
      sublabels ??= chooseSublabels(this.camera.cloud, data, colouring);
      return sublabels;
    };
  }

  /** Draw at the next frame. */
  refresh() {
    this.pendingFrame ||= requestAnimationFrame(() => this.draw());
  }

  style() {
    const { cloud, backdrop, width, height } = this.camera;
    return pointStyle(cloud.visible + (backdrop?.visible ?? 0) / 4, width * height);
  }

  draw() {
    cancelAnimationFrame(this.pendingFrame);
    this.pendingFrame = 0;
    const { camera, raster, paint } = this;
    if (!raster || !paint) return;
    camera.project(camera.cloud);
    if (camera.backdrop) camera.project(camera.backdrop);
    const style = this.style();
    const faded = packed(themed("faint"));
    raster.pixels.fill(packed(themed("card")));
    if (camera.backdrop) raster.draw(camera.backdrop, null, style, faded);
    if (paint.fades) raster.draw(camera.cloud, paint, style, faded);
    raster.draw(camera.cloud, paint, style);
    raster.show();
    const labels = this.shows.names ? [...this.labels, ...this.sublabelsAt(camera.zoom)] : [];
    const names = drawnLabels(labels, camera.cloud, camera.width, camera.height);
    const look = { r: 8, fill: "none", stroke: themed("ink"), "stroke-width": 1.5 };
    const rings = paint.ringed.map((index) =>
      svg("circle", { cx: camera.cloud.x[index], cy: camera.cloud.y[index], ...look }),
    );
    fill(this.names, this.shows.contours && this.contours(), ...names, ...rings);
  }

  contours() {
    const { density, camera } = this;
    if (!density.hasAttribute("d")) density.setAttribute("d", contours(camera.cloud));
    density.setAttribute("transform", `matrix(${camera.matrix})`);
    return density;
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
