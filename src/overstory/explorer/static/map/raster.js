/** @file Draw points into pixels. The canvas's own arcs are too slow for 300,000 with no GPU. */

import { channels } from "../core/colours.js";

/**
 * @import {Cloud} from "./camera.js"
 * @typedef {object} Paint How the points of a cloud look, in the cloud's order.
 * @property {Int32Array} colours From `packed`.
 * @property {Uint8Array} shapes 0 is a dot, 1 a ring and 2 a cross. 3 more puts a diamond round it.
 * @property {number[]} ringed The points of a selection so small that it could be overlooked.
 * @property {boolean} fades Whether any strength is 0.
 * @property {Uint8Array} strengths From 0, which is faded behind the others, to 255.
 */

export const FADED = 0.3;
/** How far a diamond reaches, in radii. */
export const TIP = 2;

/** @param {string} colour As `#rrggbb`. */
export function packed(colour) {
  const [red, green, blue] = channels(colour);
  return red | (green << 8) | (blue << 16) | (255 << 24);
}

/** Points shrink and thin as more share the screen. @param {number} count @param {number} area */
export function pointStyle(count, area) {
  const radius = Math.min(Math.max(0.24 * Math.sqrt(area / (count + 1)), 0.75), 4);
  return { radius, opacity: radius > 1.5 ? 0.8 : 0.65 };
}

/** The pixels of a shape and their coverage. @param {number} shape @param {number} radius @param {number} stride */
function stamp(shape, radius, stride) {
  const reach = Math.ceil(TIP * radius);
  const [offsets, covers] = [/** @type {number[]} */ ([]), /** @type {number[]} */ ([])];
  const line = Math.max(radius / 5, 0.5);
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) {
      const distance = Math.hypot(x, y);
      let inside = radius - distance;
      if (radius >= 2 && shape % 3 === 1) inside = line - Math.abs(distance - radius + line / 2);
      if (radius >= 2 && shape % 3 === 2) inside = line - Math.abs(Math.abs(x) - Math.abs(y)) * 0.7;
      if (radius >= 2 && shape >= 3)
        inside = Math.max(inside, line - Math.abs(Math.abs(x) + Math.abs(y) - TIP * radius) * 0.7);
      if (inside > -0.45) {
        offsets.push(y * stride + x);
        covers.push(256 * Math.min(inside + 0.5, 1));
      }
    }
  }
  return { offsets: Int32Array.from(offsets), covers: Int32Array.from(covers) };
}

export class Raster {
  /** @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
  constructor(canvas, width, height) {
    this.ratio = Math.min(devicePixelRatio, 2);
    canvas.width = Math.max(Math.round(width * this.ratio), 1);
    canvas.height = Math.max(Math.round(height * this.ratio), 1);
    this.context = canvas.getContext("2d", { alpha: false });
    this.image = this.context.createImageData(canvas.width, canvas.height);
    this.pixels = new Int32Array(this.image.data.buffer);
  }

  /**
   * Draw the faded points in one colour, or else the others in their own.
   * @param {Cloud} cloud @param {Paint|null} paint With none, all points are faded.
   * @param {{radius: number, opacity: number}} style @param {number} [faded] The packed colour.
   */
  draw(cloud, paint, style, faded) {
    const { pixels, ratio } = this;
    const { width, height } = this.image;
    const radius = style.radius * ratio;
    const edge = Math.ceil(TIP * radius);
    const stamps = [0, 1, 2, 3, 4, 5].map((shape) => stamp(shape, radius, width));
    const behind = faded !== undefined;
    const { x: xs, y: ys } = cloud;
    const none = paint ? null : new Uint8Array(xs.length);
    const { strengths = none, shapes = none, colours } = paint ?? {};
    const solid = style.opacity;
    for (let i = 0; i < xs.length; i++) {
      const strength = strengths[i];
      if ((strength === 0) !== behind) continue;
      const x = xs[i] * ratio;
      const y = ys[i] * ratio;
      if (x < edge || y < edge || x >= width - edge || y >= height - edge) continue;
      const colour = behind ? faded : colours[i];
      const opacity = (behind ? 256 * FADED : strength * solid) | 0;
      // Points too small for shapes all look alike, and one stamp keeps the loop predictable.
      const { offsets, covers } = stamps[radius < 2 ? 0 : shapes[i]];
      const centre = (y | 0) * width + (x | 0);
      for (let k = 0; k < offsets.length; k++) {
        const at = centre + offsets[k];
        pixels[at] = blend(pixels[at], colour, (covers[k] * opacity) >> 8);
      }
    }
  }

  show() {
    this.context.putImageData(this.image, 0, 0);
  }
}

/** Red and blue are mixed in one product. @param {number} under @param {number} over @param {number} alpha Of 256. */
function blend(under, over, alpha) {
  const outer = Math.imul(over & 0xff00ff, alpha) + Math.imul(under & 0xff00ff, 256 - alpha);
  const green = (over & 0xff00) * alpha + (under & 0xff00) * (256 - alpha);
  return (((outer + 0x800080) >>> 8) & 0xff00ff) | (((green + 0x8000) >> 8) & 0xff00) | (255 << 24);
}
