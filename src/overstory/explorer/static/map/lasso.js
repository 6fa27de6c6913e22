/** @file Find the points inside a drawn outline. */

import { range } from "./camera.js";

/** @import {Cloud} from "./camera.js" */

/**
 * Count crossings, among only those edges that reach the point's line of pixels.
 * @param {Cloud} cloud @param {number[][]} outline @returns {Uint8Array} 1 for each row inside.
 */
export function inside(cloud, outline) {
  const [top, bottom] = range([outline.map((corner) => Math.floor(corner[1]))]);
  /** @type {number[][]} */
  const lines = Array.from({ length: bottom - top + 1 }, () => /** @type {number[]} */ ([]));
  for (const [at, [x, y]] of outline.entries()) {
    const [nextX, nextY] = outline[(at + 1) % outline.length];
    for (let line = Math.floor(Math.min(y, nextY)); line <= Math.max(y, nextY); line++) {
      lines[line - top].push(x, y, nextX, nextY);
    }
  }
  const mask = new Uint8Array(cloud.rows.length);
  for (let i = 0; i < mask.length; i++) {
    const y = cloud.y[i];
    if (y < top || y >= bottom + 1) continue;
    const edges = lines[Math.floor(y) - top];
    let odd = 0;
    for (let k = 0; k < edges.length; k += 4) {
      if (edges[k + 1] > y === edges[k + 3] > y) continue;
      const along = (y - edges[k + 1]) / (edges[k + 3] - edges[k + 1]);
      if (cloud.x[i] < edges[k] + along * (edges[k + 2] - edges[k])) odd ^= 1;
    }
    mask[cloud.rows[i]] = odd;
  }
  return mask;
}
