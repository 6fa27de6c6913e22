/** @file Find each name a spot on the screen where it hides no group and no other name. */

import { range } from "../core/columns.js";

/**
 * @typedef {{x: number, y: number, halfWidth: number, halfHeight: number}} Box
 * @typedef {object} Points
 * @property {ArrayLike<number>} x Where they are on the screen.
 * @property {ArrayLike<number>} y
 * @property {number[]} sample Those that are looked at.
 * @typedef {object} Name
 * @property {number[]} anchors Points at which it would lie among its own, best first.
 * @property {number[]} members Its group's points.
 * @property {number} halfWidth
 * @property {number} halfHeight
 * @typedef {object} Spot
 * @property {Box} box
 * @property {number[][]} [leader] The ends of a line from the group to the name.
 */

/** A name hides a group if it covers more than this share of it, or of its points nearby. */
const MOST_HIDDEN = 0.4;
/** In pixels: how far "nearby" reaches, and how far a dot reaches beyond its centre. */
const NEARBY = 30;
const DOT_REACH = 2;
/** Fewer points than this are strays, and no group. */
const SMALLEST_GROUP = 3;
/** A name is tried beside its group at these distances, in these directions, in this order. */
const GAPS = [5, 16, 32, 56];
const SIDES = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];
/** A name will go this many pixels farther so as to cover one point fewer. */
const PIXELS_PER_POINT = 12;

/**
 * Return each name's spot, or nothing if it has none. Earlier names choose first.
 * @param {Name[]} names
 * @param {Points} points
 * @param {number} width
 * @param {number} height
 * @returns {(Spot|undefined)[]}
 */
export function spotsOf(names, points, width, height) {
  const screen = boxRound([
    [0, 0],
    [width, height],
  ]);
  /** @type {Box[]} */
  const taken = [];
  return names.map((name) => {
    const others = names.filter((other) => other !== name);
    /** @param {Spot} spot */
    const isFree = (spot) =>
      !boxesOf(spot).some((box) => taken.some((other) => overlap(box, other))) &&
      !others.some(({ members }) => hidesGroup(spot.box, members, points));
    const among = within(screen, 0, name.anchors, points).map((point) => ({
      box: boxAt(name, points.x[point], points.y[point], screen),
    }));
    if (!among.length || name.halfHeight > screen.halfHeight) return undefined;
    let spot = among.find(isFree);
    const { box } = spot ?? among[0];
    const covered = within(box, DOT_REACH, name.members, points);
    if (covered.length > MOST_HIDDEN * within(box, NEARBY, name.members, points).length) {
      spot = spotsBeside(name, covered, points, screen).find(isFree);
    }
    if (spot) taken.push(...boxesOf(spot));
    return spot;
  });
}

/**
 * Spots round a clump of a name's points, those that are near it and cover little first.
 * @param {Name} name
 * @param {number[]} clump
 * @param {Points} points
 * @param {Box} screen
 * @returns {Spot[]}
 */
function spotsBeside(name, clump, points, screen) {
  const { halfWidth, halfHeight } = name;
  const bounds = boxRound(clump.map((point) => [points.x[point], points.y[point]]));
  const reach = { ...bounds };
  reach.halfWidth += 2 * halfWidth;
  reach.halfHeight += 2 * halfHeight;
  const neighbours = within(reach, GAPS.at(-1) + NEARBY, points.sample, points);
  const members = new Set(within(reach, GAPS.at(-1) + NEARBY, name.members, points));
  const strangers = neighbours.filter((point) => !members.has(point));
  const tried = GAPS.flatMap((gap) =>
    SIDES.map(([across, down]) => {
      const x = bounds.x + across * (bounds.halfWidth + gap + halfWidth);
      const y = bounds.y + down * (bounds.halfHeight + gap + halfHeight);
      const box = boxAt(name, x, y, screen);
      const [from, to] = shortestLine(box, clump, points);
      const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
      // A name that touches its group, and is near no other, plainly belongs to it.
      const isPlain = length < 2 * GAPS[0] && !within(box, 2 * GAPS[0], strangers, points).length;
      const covered = within(box, DOT_REACH, neighbours, points).length;
      const cost = PIXELS_PER_POINT * covered + length + (isPlain ? 0 : GAPS[1]);
      // Rounding keeps the order of equally good spots, so that a name stays put in a pan.
      return { box, leader: isPlain ? undefined : [from, to], length, cost: Math.round(cost / 4) };
    }),
  );
  return tried.filter(({ length }) => length > DOT_REACH).sort((a, b) => a.cost - b.cost);
}

/**
 * The shortest line from any of some points to a box.
 * @param {Box} box
 * @param {number[]} clump
 * @param {Points} points
 */
function shortestLine(box, clump, { x, y }) {
  let nearest = clump[0];
  let least = Infinity;
  for (const point of clump) {
    const dx = Math.max(Math.abs(x[point] - box.x) - box.halfWidth, 0);
    const dy = Math.max(Math.abs(y[point] - box.y) - box.halfHeight, 0);
    if (dx * dx + dy * dy < least) {
      nearest = point;
      least = dx * dx + dy * dy;
    }
  }
  const from = [x[nearest], y[nearest]];
  return [from, [near(from[0], box.x, box.halfWidth), near(from[1], box.y, box.halfHeight)]];
}

/** @param {Box} box @param {number[]} members @param {Points} points */
function hidesGroup(box, members, points) {
  if (members.length < SMALLEST_GROUP) return false;
  return within(box, DOT_REACH, members, points).length > MOST_HIDDEN * members.length;
}

/**
 * Those of some points that lie in a box, or within a margin of it.
 * @param {Box} box
 * @param {number} margin
 * @param {number[]} candidates
 * @param {Points} points
 */
function within(box, margin, candidates, { x, y }) {
  const inside = [];
  const [reachX, reachY] = [box.halfWidth + margin, box.halfHeight + margin];
  for (let index = 0; index < candidates.length; index++) {
    const point = candidates[index];
    if (Math.abs(y[point] - box.y) <= reachY && Math.abs(x[point] - box.x) <= reachX) {
      inside.push(point);
    }
  }
  return inside;
}

/**
 * A name's box, as near to a position as the screen's edges allow.
 * @param {Name} name
 * @param {number} x
 * @param {number} y
 * @param {Box} screen
 * @returns {Box}
 */
function boxAt({ halfWidth, halfHeight }, x, y, screen) {
  return {
    x: near(x, screen.x, screen.halfWidth - halfWidth),
    y: near(y, screen.y, screen.halfHeight - halfHeight),
    halfWidth,
    halfHeight,
  };
}

/**
 * The number nearest to `value` of those within `reach` of `centre`.
 * @param {number} value
 * @param {number} centre
 * @param {number} reach
 */
function near(value, centre, reach) {
  return Math.min(Math.max(value, centre - reach), centre + reach);
}

/** @param {number[][]} positions @returns {Box} */
function boxRound(positions) {
  const [left, right] = range([positions.map(([x]) => x)]);
  const [top, bottom] = range([positions.map(([, y]) => y)]);
  const [halfWidth, halfHeight] = [(right - left) / 2, (bottom - top) / 2];
  return { x: left + halfWidth, y: top + halfHeight, halfWidth, halfHeight };
}

/** @param {Spot} spot */
function boxesOf({ box, leader }) {
  return leader ? [box, boxRound(leader)] : [box];
}

/** @param {Box} a @param {Box} b */
function overlap(a, b) {
  return (
    Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth &&
    Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight
  );
}
