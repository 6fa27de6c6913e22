/** @file Draw points into pixels. The canvas's own arcs are too slow for 300,000 with no GPU. */

import { channels } from "../core/colours.js";

/**
 * @import {Cloud} from "./camera.js"
 * @typedef {object} Paint How the points of a cloud look, in the cloud's order.
 * @property {Int32Array} colours From `packed`.
 * @property {Uint8Array} shapes `DOT`, `RING` or `CROSS`, plus `DIAMOND` to put one round it.
 * @property {number[]} ringed The points of a selection so small that it could be overlooked.
 * @property {boolean} fades Whether any strength is 0.
 * @property {Uint8Array} strengths From 0, which is faded behind the others, to 255.
 */

/** The first three shapes have the numbers of the roles that they show. */
export const DOT = 0;
const RING = 1;
export const CROSS = 2;
export const DIAMOND = 3;
/** The opacity of a faded point. */
export const FADED = 0.3;
/** How far a diamond reaches, in radii. */
export const TIP = 2;

/**
 * A colour as the 32 bits of an opaque pixel.
 * @param {string} colour As `#rrggbb`.
 */
export function packed(colour) {
  const [red, green, blue] = channels(colour);
  return red | (green << 8) | (blue << 16) | (255 << 24);
}

/** @param {number} pixel From `packed`. */
export function unpacked(pixel) {
  const bytes = [0, 8, 16].map((shift) => (pixel >> shift) & 255);
  return `#${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * Points shrink and thin as more share the screen.
 * @param {number} count
 * @param {number} area
 */
export function pointStyle(count, area) {
  const radius = Math.min(Math.max(0.24 * Math.sqrt(area / (count + 1)), 0.75), 4);
  return { radius, opacity: radius > 1.5 ? 0.8 : 0.65 };
}

/**
 * The pixels of a shape and their coverage.
 * @param {number} shape
 * @param {number} radius
 * @param {number} stride
 */
function stamp(shape, radius, stride) {
  const reach = Math.ceil(TIP * radius);
  const offsets = /** @type {number[]} */ ([]);
  const covers = /** @type {number[]} */ ([]);
  const halfStroke = Math.max(radius / 5, 0.5);
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) {
      const distance = Math.hypot(x, y);
      // How far the pixel's centre lies inside the shape.
      let depth = radius - distance;
      if (radius >= 2) {
        const inner = shape % DIAMOND;
        if (inner === RING) depth = halfStroke - Math.abs(distance - radius + halfStroke / 2);
        if (inner === CROSS) depth = halfStroke - Math.abs(Math.abs(x) - Math.abs(y)) * 0.7;
        if (shape >= DIAMOND) {
          const fromDiamond = Math.abs(Math.abs(x) + Math.abs(y) - TIP * radius) * 0.7;
          depth = Math.max(depth, halfStroke - fromDiamond);
        }
      }
      if (depth > -0.45) {
        offsets.push(y * stride + x);
        covers.push(256 * Math.min(depth + 0.5, 1));
      }
    }
  }
  return { offsets: Int32Array.from(offsets), covers: Int32Array.from(covers) };
}

export class Raster {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} width
   * @param {number} height
   * @param {number} ratio Pixels to a unit of the width.
   */
  constructor(canvas, width, height, ratio) {
    this.ratio = ratio;
    canvas.width = Math.max(Math.round(width * this.ratio), 1);
    canvas.height = Math.max(Math.round(height * this.ratio), 1);
    this.context = canvas.getContext("2d", { alpha: false });
    this.image = this.context.createImageData(canvas.width, canvas.height);
    this.pixels = new Int32Array(this.image.data.buffer);
  }

  /**
   * Draw the faded points in one colour, or else the others in their own.
   * @param {Cloud} cloud
   * @param {Paint|null} paint With none, all points are faded.
   * @param {{radius: number, opacity: number}} style
   * @param {number} [faded] The packed colour.
   */
  draw(cloud, paint, style, faded) {
    const { pixels, ratio } = this;
    const { width, height } = this.image;
    const radius = style.radius * ratio;
    const edge = Math.ceil(TIP * radius);
    const stamps = [0, 1, 2, 3, 4, 5].map((shape) => stamp(shape, radius, width));
    const behind = faded !== undefined;
    const { x: xs, y: ys } = cloud;
    const zeros = paint ? null : new Uint8Array(xs.length);
    const { strengths = zeros, shapes = zeros, colours } = paint ?? {};
    const fullOpacity = style.opacity;
    for (let i = 0; i < xs.length; i++) {
      const strength = strengths[i];
      if ((strength === 0) !== behind) continue;
      const x = xs[i] * ratio;
      const y = ys[i] * ratio;
      if (x < edge || y < edge || x >= width - edge || y >= height - edge) continue;
      const colour = behind ? faded : colours[i];
      const opacity = (behind ? 256 * FADED : strength * fullOpacity) | 0;
      // Points too small for shapes all look alike, and one stamp keeps the loop predictable.
      const { offsets, covers } = stamps[radius < 2 ? 0 : shapes[i]];
      const centre = (y | 0) * width + (x | 0);
      for (let k = 0; k < offsets.length; k++) {
        const index = centre + offsets[k];
        pixels[index] = blend(pixels[index], colour, (covers[k] * opacity) >> 8);
      }
    }
  }

  show() {
    this.context.putImageData(this.image, 0, 0);
  }
}

/**
 * Mix two packed colours. Red and blue are far enough apart to share one multiplication.
 * @param {number} under
 * @param {number} over
 * @param {number} alpha Of 256.
 */
function blend(under, over, alpha) {
  const redAndBlue = Math.imul(over & 0xff00ff, alpha) + Math.imul(under & 0xff00ff, 256 - alpha);
  const green = (over & 0xff00) * alpha + (under & 0xff00) * (256 - alpha);
  return (
    (((redAndBlue + 0x800080) >>> 8) & 0xff00ff) | (((green + 0x8000) >> 8) & 0xff00) | (255 << 24)
  );
}
