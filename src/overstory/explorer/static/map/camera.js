/** @file Turn a map's coordinates into spots on the screen. */

import { shuffled } from "../core/columns.js";

/** @import {MapData, Numbers} from "../core/payload.js" */

const MARGIN = 22;

/** Points in the order of drawing, which is random so that no class lies on top. */
export class Cloud {
  /** @param {Numbers[]} axes @param {number[]} centre @param {number} unit */
  constructor(axes, centre, unit) {
    this.rows = shuffled(axes[0].length);
    this.axes = axes.map((axis, at) => {
      const scaled = new Float32Array(axis.length);
      for (let i = 0; i < scaled.length; i++) scaled[i] = (axis[this.rows[i]] - centre[at]) / unit;
      return scaled;
    });
    if (axes.length === 1)
      this.axes.push(this.axes[0].map((_, i) => ((i * 0.618034) % 1) / 2 - 0.25));
    this.x = new Float32Array(this.rows.length);
    this.y = new Float32Array(this.rows.length);
    /** How many are on the screen. */
    this.visible = 0;
  }

  /** The position of the point nearest to a spot, or -1. @param {number} x @param {number} y @param {number} reach */
  nearest(x, y, reach) {
    let [best, least] = [-1, reach ** 2];
    for (let i = 0; i < this.rows.length; i++) {
      const distance = (this.x[i] - x) ** 2 + (this.y[i] - y) ** 2;
      if (distance <= least) [best, least] = [i, distance];
    }
    return best;
  }
}

export class Camera {
  /** @param {MapData} map */
  constructor(map) {
    const ranges = map.axes.map((axis, at) => range([axis, map.backdrop?.[at] ?? []]));
    const centre = ranges.map(([low, high]) => low / 2 + high / 2);
    const unit = Math.max(...ranges.map(([low, high]) => high - low)) || 1;
    this.spans = [...ranges.map(([low, high]) => (high - low) / unit), 0.5];
    this.solid = map.axes.length === 3;
    if (this.solid) this.spans = [1.2, 1.2];
    this.cloud = new Cloud(map.axes, centre, unit);
    this.backdrop = map.backdrop && new Cloud(map.backdrop, centre, unit);
    this.width = this.height = 1;
    /** From a flat map's own units to the screen, as it was last projected. */
    this.matrix = [1, 0, 0, 1, 0, 0];
    this.reset();
  }

  reset() {
    this.zoom = 1;
    this.shiftX = this.shiftY = 0;
    this.yaw = 0.5;
    this.pitch = 0.35;
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.shiftX += dx;
    this.shiftY += dy;
  }

  /** @param {number} dx @param {number} dy */
  turn(dx, dy) {
    this.yaw += dx / 120;
    this.pitch += dy / 120;
  }

  /** Zoom, keeping one spot still. @param {number} factor @param {number} [x] @param {number} [y] */
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const change = Math.min(Math.max(this.zoom * factor, 0.5), 1e5) / this.zoom;
    this.zoom *= change;
    this.pan(
      (1 - change) * (x - this.width / 2 - this.shiftX),
      (1 - change) * (y - this.height / 2 - this.shiftY),
    );
  }

  /** Set the `x`, `y` and `visible` of a cloud. Both axes have one scale. @param {Cloud} cloud */
  project(cloud) {
    const { width, height } = this;
    const rooms = [width, height].map(
      (side, at) => Math.max(side - 2 * MARGIN, 1) / this.spans[at],
    );
    const scale = this.zoom * Math.min(...rooms, 4 * Math.max(width, height));
    const [yaw, pitch] = this.solid ? [this.yaw, this.pitch] : [0, 0];
    const [xa, xc] = [scale * Math.cos(yaw), scale * Math.sin(yaw)];
    const [ya, yb, yc] = [-xc * Math.sin(pitch), -scale * Math.cos(pitch), xa * Math.sin(pitch)];
    const [left, top] = [width / 2 + this.shiftX, height / 2 + this.shiftY];
    this.matrix = [xa, 0, 0, yb, left, top];
    const [a, b, c = a] = cloud.axes;
    const { x, y } = cloud;
    let visible = 0;
    for (let i = 0; i < x.length; i++) {
      x[i] = left + xa * a[i] + xc * c[i];
      y[i] = top + ya * a[i] + yb * b[i] + yc * c[i];
      if (x[i] >= 0 && x[i] < width && y[i] >= 0 && y[i] < height) visible++;
    }
    cloud.visible = visible;
  }
}

/** @param {ArrayLike<number>[]} arrays */
export function range(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
  }
  return [low, high];
}
