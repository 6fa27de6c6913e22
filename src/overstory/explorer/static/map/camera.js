/** @file Turn a map's coordinates into positions on the screen. */

import { GOLDEN_RATIO, range, shuffled } from "../core/columns.js";

/** @import {MapData, Numbers} from "../core/payload.js" */

const MARGIN = 22;
const LEAST_ZOOM = 0.5;
const MOST_ZOOM = 1e5;
const PIXELS_PER_RADIAN = 120;
/** A map with one axis is scattered across a strip of this height, so that its points show. */
const STRIP_HEIGHT = 0.5;
/** The pose in which a map opens. */
export const HOME = [1, 0, 0, 0.5, 0.35];

/** Points in the order of drawing, which is random so that no class lies on top. */
export class Cloud {
  /** @param {Numbers[]} axes @param {number[]} centre @param {number} unit */
  constructor(axes, centre, unit) {
    /** The row of each point. */
    this.rows = shuffled(axes[0].length);
    /** Centred, and scaled so that the longest side of the map is 1. */
    this.axes = axes.map((axis, index) => {
      const scaled = new Float32Array(axis.length);
      for (let i = 0; i < scaled.length; i++) {
        scaled[i] = (axis[this.rows[i]] - centre[index]) / unit;
      }
      return scaled;
    });
    if (axes.length === 1) {
      const heights = this.axes[0].map((_, i) => (((i * GOLDEN_RATIO) % 1) - 0.5) * STRIP_HEIGHT);
      this.axes.push(heights);
    }
    /** Where the points are on the screen, as they were last projected. */
    this.x = new Float32Array(this.rows.length);
    this.y = new Float32Array(this.rows.length);
    /** How many are on the screen. */
    this.visible = 0;
  }

  /**
   * The point nearest to a position on the screen, or -1 if none is within reach.
   * @param {number} x
   * @param {number} y
   * @param {number} reach
   */
  nearest(x, y, reach) {
    let best = -1;
    let leastSquared = reach ** 2;
    for (let i = 0; i < this.rows.length; i++) {
      const squared = (this.x[i] - x) ** 2 + (this.y[i] - y) ** 2;
      if (squared <= leastSquared) {
        best = i;
        leastSquared = squared;
      }
    }
    return best;
  }
}

export class Camera {
  /** @param {MapData} map */
  constructor(map) {
    const extents = map.axes.map((axis, index) => range([axis, map.backdrop?.[index] ?? []]));
    const ranges = map.frame ?? extents;
    const centre = ranges.map(([low, high]) => low / 2 + high / 2);
    const unit = Math.max(...ranges.map(([low, high]) => high - low)) || 1;
    const spans = ranges.map(([low, high]) => (high - low) / unit);
    const farthest = Math.max(
      ...extents.flatMap((ends, index) => ends.map((end) => Math.abs(end - centre[index]))),
    );
    /** Zooming out goes far enough to show the rows outside the frame. */
    this.leastZoom = LEAST_ZOOM * Math.min(unit / (2 * farthest), 1);
    this.is3d = map.axes.length === 3;
    // A 3-D map needs room to turn.
    this.spanX = this.is3d ? 1.2 : spans[0];
    this.spanY = this.is3d ? 1.2 : (spans[1] ?? STRIP_HEIGHT);
    this.cloud = new Cloud(map.axes, centre, unit);
    this.backdrop = map.backdrop ? new Cloud(map.backdrop, centre, unit) : null;
    this.width = 1;
    this.height = 1;
    /** From a flat map's own units to the screen, as it was last projected. */
    this.matrix = [1, 0, 0, 1, 0, 0];
    this.onMove = () => {};
    this.reset();
  }

  reset() {
    this.pose = HOME;
  }

  /**
   * The zoom, the shift and the turn. The shift is in the map's own units, so that the same rows
   * are in the middle on a screen of any size.
   * @type {number[]}
   */
  get pose() {
    return [this.zoom, this.shiftX, this.shiftY, this.yaw, this.pitch];
  }

  set pose([zoom, shiftX, shiftY, yaw, pitch]) {
    this.zoom = Math.min(Math.max(zoom, this.leastZoom), MOST_ZOOM);
    this.shiftX = shiftX;
    this.shiftY = shiftY;
    this.yaw = yaw;
    this.pitch = pitch;
    this.onMove();
  }

  /** The pixels to one of the map's units. */
  get scale() {
    const { width, height } = this;
    const fitX = Math.max(width - 2 * MARGIN, 1) / this.spanX;
    const fitY = Math.max(height - 2 * MARGIN, 1) / this.spanY;
    // The last bound keeps the scale finite when all the points coincide.
    return this.zoom * Math.min(fitX, fitY, 4 * Math.max(width, height, 1));
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.shiftX += dx / this.scale;
    this.shiftY += dy / this.scale;
    this.onMove();
  }

  /** @param {number} dx @param {number} dy */
  turn(dx, dy) {
    this.yaw += dx / PIXELS_PER_RADIAN;
    this.pitch += dy / PIXELS_PER_RADIAN;
    this.onMove();
  }

  /**
   * Zoom, keeping one position on the screen still.
   * @param {number} factor
   * @param {number} [x]
   * @param {number} [y]
   */
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const change = Math.min(Math.max(this.zoom * factor, this.leastZoom), MOST_ZOOM) / this.zoom;
    this.zoom *= change;
    this.pan((1 - change) * (x - this.width / 2), (1 - change) * (y - this.height / 2));
  }

  /**
   * Set the `x`, `y` and `visible` of a cloud. Both axes have one scale.
   * @param {Cloud} cloud
   */
  project(cloud) {
    const { width, height, scale } = this;
    const yaw = this.is3d ? this.yaw : 0;
    const pitch = this.is3d ? this.pitch : 0;
    // The screen's x and y are each a weighted sum of the map's axes a, b and c.
    const xPerA = scale * Math.cos(yaw);
    const xPerC = scale * Math.sin(yaw);
    const yPerA = -xPerC * Math.sin(pitch);
    const yPerB = -scale * Math.cos(pitch);
    const yPerC = xPerA * Math.sin(pitch);
    const originX = width / 2 + scale * this.shiftX;
    const originY = height / 2 + scale * this.shiftY;
    this.matrix = [xPerA, 0, 0, yPerB, originX, originY];
    // A flat map gives c no weight, so any array will do for it.
    const [a, b, c = a] = cloud.axes;
    const { x, y } = cloud;
    let visible = 0;
    for (let i = 0; i < x.length; i++) {
      x[i] = originX + xPerA * a[i] + xPerC * c[i];
      y[i] = originY + yPerA * a[i] + yPerB * b[i] + yPerC * c[i];
      if (x[i] >= 0 && x[i] < width && y[i] >= 0 && y[i] < height) visible++;
    }
    cloud.visible = visible;
  }
}
