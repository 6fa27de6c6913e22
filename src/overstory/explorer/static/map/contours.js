/** @file Lines of equal density on a flat map, by marching squares. */

/** @import {Cloud} from "./camera.js" */

const SIDE = 96;
/** The grid spans this much more than the map, so that every line closes. */
const SPAN = 1.12;
/** The lines enclose these shares of the rows. */
const SHARES = [0.25, 0.5, 0.75, 0.93];

/** Return an SVG path in the cloud's own units, in which the map spans at most 1. @param {Cloud} cloud */
export function contours({ axes: [xs, ys] }) {
  let grid = new Float32Array(SIDE * SIDE);
  const bin = (/** @type {number} */ value) => Math.floor((value / SPAN + 0.5) * SIDE);
  for (let i = 0; i < xs.length; i++) grid[bin(ys[i]) * SIDE + bin(xs[i])]++;
  const passes = xs.length > 50_000 ? 2 : xs.length > 5000 ? 4 : 10;
  for (let pass = 0; pass < 2 * passes; pass++) {
    const step = pass % 2 ? SIDE : 1;
    grid = grid.map(
      (value, at, all) => (2 * value + (all[at - step] ?? 0) + (all[at + step] ?? 0)) / 4,
    );
  }
  const falling = grid.toSorted().reverse();
  let [at, sum] = [0, 0];
  return SHARES.map((share) => {
    while (sum < share * xs.length && at < falling.length - 1) sum += falling[at++];
    return lines(grid, falling[at]);
  }).join("");
}

/** @param {Float32Array} grid @param {number} level */
function lines(grid, level) {
  const corners = [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 1],
  ];
  const unit = (/** @type {number} */ value) => (((value + 0.5) / SIDE - 0.5) * SPAN).toFixed(4);
  let path = "";
  for (let y = 0; y < SIDE - 1; y++) {
    for (let x = 0; x < SIDE - 1; x++) {
      const heights = corners.map(([u, v]) => grid[(y + v) * SIDE + x + u]);
      let count = 0;
      for (let edge = 0; edge < 4; edge++) {
        const [from, to] = [heights[edge], heights[(edge + 1) % 4]];
        if (from > level === to > level) continue;
        const [[u, v], [p, q]] = [corners[edge], corners[(edge + 1) % 4]];
        const along = (level - from) / (to - from);
        path += `${count++ % 2 ? "L" : "M"}${unit(x + u + along * (p - u))},${unit(y + v + along * (q - v))}`;
      }
    }
  }
  return path;
}
