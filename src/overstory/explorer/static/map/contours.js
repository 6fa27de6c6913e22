/** @file Lines of equal density on a flat map, by marching squares. */

/** @import {Cloud} from "./camera.js" */

const SIDE = 96;
/** The grid spans this much more than the map, so that every line closes. */
const SPAN = 1.12;
/** The lines enclose these shares of the rows. */
const SHARES = [0.25, 0.5, 0.75, 0.93];
const PERCENTS = SHARES.map((share) => Math.round(100 * share));
export const CONTOURS_IN_WORDS = `The grey lines enclose ${PERCENTS.slice(0, -1).join(", ")} and ${PERCENTS.at(-1)}% of the rows.`;
/** The corners of a square of the grid, in order round it. */
const CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

/**
 * Return an SVG path in the cloud's own units, in which the map spans at most 1.
 * @param {Cloud} cloud
 */
export function contours({ axes: [xs, ys] }) {
  let grid = new Float32Array(SIDE * SIDE);
  const bin = (/** @type {number} */ value) => Math.floor((value / SPAN + 0.5) * SIDE);
  for (let i = 0; i < xs.length; i++) grid[bin(ys[i]) * SIDE + bin(xs[i])]++;
  for (let pass = smoothingPasses(xs.length); pass > 0; pass--) {
    grid = blurred(blurred(grid, 1), SIDE);
  }
  const densestFirst = grid.toSorted().reverse();
  let index = 0;
  let enclosed = 0;
  return SHARES.map((share) => {
    while (enclosed < share * xs.length && index < densestFirst.length - 1) {
      enclosed += densestFirst[index++];
    }
    return lines(grid, densestFirst[index]);
  }).join("");
}

/**
 * Fewer points give a noisier grid, which needs more smoothing.
 * @param {number} points
 */
function smoothingPasses(points) {
  if (points > 50_000) return 2;
  return points > 5000 ? 4 : 10;
}

/**
 * @param {Float32Array} grid
 * @param {number} step 1 to blur along x, and `SIDE` along y.
 */
function blurred(grid, step) {
  return grid.map(
    (value, index) => (2 * value + (grid[index - step] ?? 0) + (grid[index + step] ?? 0)) / 4,
  );
}

/**
 * The segments along which the grid crosses a level.
 * @param {Float32Array} grid
 * @param {number} level
 */
function lines(grid, level) {
  const inMapUnits = (/** @type {number} */ value) =>
    (((value + 0.5) / SIDE - 0.5) * SPAN).toFixed(4);
  const isAbove = new Uint8Array(grid.length);
  for (let index = 0; index < grid.length; index++) isAbove[index] = Number(grid[index] > level);
  let path = "";
  for (let y = 0; y < SIDE - 1; y++) {
    for (let x = 0; x < SIDE - 1; x++) {
      const first = y * SIDE + x;
      const above = isAbove[first] + isAbove[first + 1] + isAbove[first + SIDE];
      // Few squares are crossed, and the others lie wholly above or below.
      if ((above + isAbove[first + SIDE + 1]) % 4 === 0) continue;
      const heights = CORNERS.map(([dx, dy]) => grid[(y + dy) * SIDE + x + dx]);
      let crossings = 0;
      for (let corner = 0; corner < 4; corner++) {
        const next = (corner + 1) % 4;
        if (heights[corner] > level === heights[next] > level) continue;
        const [fromX, fromY] = CORNERS[corner];
        const [toX, toY] = CORNERS[next];
        const along = (level - heights[corner]) / (heights[next] - heights[corner]);
        const crossX = inMapUnits(x + fromX + along * (toX - fromX));
        const crossY = inMapUnits(y + fromY + along * (toY - fromY));
        path += `${crossings % 2 ? "L" : "M"}${crossX},${crossY}`;
        crossings++;
      }
    }
  }
  return path;
}
