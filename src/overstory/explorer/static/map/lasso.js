/** @file Find the points inside a drawn outline. */

import { range } from "../core/columns.js";

/**
 * @import {Cloud} from "./camera.js"
 * @typedef {{fromX: number, fromY: number, toX: number, toY: number}} Edge
 */

/**
 * A point is inside if an odd number of edges cross its height to its right.
 * @param {Cloud} cloud
 * @param {number[][]} outline
 * @returns {Uint8Array} 1 for each row inside.
 */
export function inside(cloud, outline) {
  const [top, bottom] = range([outline.map(([_x, y]) => Math.floor(y))]);
  // Each line of pixels lists the edges that reach it, so that a point need test only those.
  const edgesOfLine = Array.from({ length: bottom - top + 1 }, () => /** @type {Edge[]} */ ([]));
  for (const [index, [fromX, fromY]] of outline.entries()) {
    const [toX, toY] = outline[(index + 1) % outline.length];
    const edge = { fromX, fromY, toX, toY };
    for (let line = Math.floor(Math.min(fromY, toY)); line <= Math.max(fromY, toY); line++) {
      edgesOfLine[line - top].push(edge);
    }
  }
  const mask = new Uint8Array(cloud.rows.length);
  for (let i = 0; i < mask.length; i++) {
    const y = cloud.y[i];
    if (y < top || y >= bottom + 1) continue;
    const edges = edgesOfLine[Math.floor(y) - top];
    let crossings = 0;
    for (let k = 0; k < edges.length; k++) {
      const { fromX, fromY, toX, toY } = edges[k];
      if (fromY > y === toY > y) continue;
      const along = (y - fromY) / (toY - fromY);
      if (cloud.x[i] < fromX + along * (toX - fromX)) crossings++;
    }
    mask[cloud.rows[i]] = crossings % 2;
  }
  return mask;
}
