/** @file One map as it is drawn: its points on a canvas, and its names and contours as SVG. */

import { themed } from "../core/colours.js";
import { fill, html, svg } from "../ui/dom.js";
import { EXACT } from "../ui/measure.js";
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

export class Scene {
  /** @param {MapData} map */
  constructor(map) {
    this.map = map;
    this.camera = new Camera(map);
    this.canvas = html("canvas");
    this.names = svg("g", EXACT);
    this.density = svg("path", {
      fill: "none",
      "vector-effect": "non-scaling-stroke",
      stroke: "#9aa0a6",
      "data-contours": "",
    });
    this.shows = { names: true, contours: false };
    /** @type {Label[]} */
    this.labels = [];
    /** @type {(zoom: number) => Label[]} */
    this.sublabelsAt = () => [];
    /** @type {Paint} */
    this.paint = null;
  }

  /** @param {number} width @param {number} height @param {number} ratio Pixels to a unit. */
  resize(width, height, ratio) {
    Object.assign(this.camera, { width, height });
    this.raster = new Raster(this.canvas, width, height, ratio);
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

  style() {
    const { cloud, backdrop, width, height } = this.camera;
    return pointStyle(cloud.visible + (backdrop?.visible ?? 0) / 4, width * height);
  }

  draw() {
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
    this.drawNames();
  }

  /** Draw what lies over the points. */
  drawNames() {
    const { camera, paint } = this;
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
}
