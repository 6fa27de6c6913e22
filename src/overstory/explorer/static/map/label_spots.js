/** @file Find each name a spot on the screen where it hides no group and no other name. */

/**
 * @typedef {{x: number, y: number, halfWidth: number, halfHeight: number}} Box
 * @typedef {object} Points
 * @property {ArrayLike<number>} x Where they are on the screen.
 * @property {ArrayLike<number>} y
 * @property {number[]} sample Those that are looked at.
 * @typedef {object} Name
 * @property {number[]} anchors Points at which it would lie among its own, best first.
 * @property {number[]} members Its group's points.
 * @property {boolean[]} belongs For each point, whether it is one of those.
 * @property {number} halfWidth
 * @property {number} halfHeight
 * @typedef {object} Spot
 * @property {Box} box
 * @property {number[][]} [leader] The ends of a line from the group to the name.
 * @property {boolean} [liesOnOthers]
 */

/** A name hides a group if it covers more than this share of it, or of its points nearby. */
const MOST_HIDDEN = 0.4;
/** It may cover this much of its own, if it would otherwise lie on another group and mislead. */
const MOST_HIDDEN_IN_A_CROWD = 0.6;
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
 * This runs at every frame of a zoom, so it looks at few points, which must be in a random order: this many
 * of a name's own, of each other group, of a clump that needs a leader line, and round that clump.
 */
const MOST_MEMBERS = 400;
const MOST_OF_OTHERS = 20;
const MOST_OF_CLUMP = 12;
const MOST_NEIGHBOURS = 600;

/**
 * Return each name's spot, or nothing if it has none. Earlier names choose first.
 * @param {Name[]} names
 * @param {Points} points
 * @param {number} width
 * @param {number} height
 * @returns {(Spot|undefined)[]}
 */
export function spotsOf(names, points, width, height) {
  const screen = { x: width / 2, y: height / 2, halfWidth: width / 2, halfHeight: height / 2 };
  const groups = names.map(({ members }) => members.slice(0, MOST_OF_OTHERS));
  /** @type {Box[]} */
  const taken = [];
  const isFree = (/** @type {Box} */ box) => !taken.some((other) => overlap(box, other));
  return names.map((name, index) => {
    /** @param {Box} box */
    const isClear = (box) =>
      isFree(box) && !groups.some((group, at) => at !== index && hidesGroup(box, group, points));
    const among = within(screen, 0, name.anchors, points).map((point) =>
      boxAt(name, points.x[point], points.y[point], screen),
    );
    if (!among.length || name.halfHeight > screen.halfHeight) return undefined;
    const box = among.find(isClear);
    /** @type {Spot|undefined} */
    let spot = box && { box };
    const nearby = within(box ?? among[0], NEARBY, name.members.slice(0, MOST_MEMBERS), points);
    const covered = within(box ?? among[0], DOT_REACH, nearby, points);
    if (covered.length > MOST_HIDDEN * nearby.length) {
      const beside = spotsBeside(name, covered, points, screen, isFree).find(
        ({ box, leader }) => isClear(box) && (!leader || isFree(lineBox(leader))),
      );
      const mayStay = spot && covered.length <= MOST_HIDDEN_IN_A_CROWD * nearby.length;
      if (!mayStay || (beside && !beside.liesOnOthers)) spot = beside;
    }
    if (spot) taken.push(spot.box);
    if (spot?.leader) taken.push(lineBox(spot.leader));
    return spot;
  });
}

/**
 * Free spots round a clump of a name's points, those that are near it and cover little first.
 * @param {Name} name
 * @param {number[]} clump
 * @param {Points} points
 * @param {Box} screen
 * @param {(box: Box) => boolean} isFree
 * @returns {Spot[]}
 */
function spotsBeside(name, clump, points, screen, isFree) {
  const { halfWidth, halfHeight } = name;
  const bounds = boxRound(
    clump.map((point) => points.x[point]),
    clump.map((point) => points.y[point]),
  );
  const reach = {
    ...bounds,
    halfWidth: bounds.halfWidth + 2 * halfWidth,
    halfHeight: bounds.halfHeight + 2 * halfHeight,
  };
  const around = within(reach, GAPS.at(-1), points.sample, points, MOST_NEIGHBOURS);
  const strangers = around.filter((point) => !name.belongs[point]);
  const ends = clump.slice(0, MOST_OF_CLUMP);
  const tried = [];
  for (const gap of GAPS) {
    for (const [across, down] of SIDES) {
      const x = bounds.x + across * (bounds.halfWidth + gap + halfWidth);
      const y = bounds.y + down * (bounds.halfHeight + gap + halfHeight);
      const box = boxAt(name, x, y, screen);
      if (overlap(box, bounds) || !isFree(box)) continue;
      // A name that touches its group, and is near no other, plainly belongs to it.
      const isPlain =
        gap === GAPS[0] && !(across && down) && !countWithin(box, 2 * gap, strangers, points);
      const covered = countWithin(box, DOT_REACH, around, points);
      if (isPlain && !covered) return [{ box }];
      const distance = gap * Math.hypot(across, down) + (isPlain ? 0 : GAPS[1]);
      const leader = isPlain ? undefined : shortestLine(box, ends, points);
      const liesOnOthers = countWithin(box, 0, strangers, points) >= SMALLEST_GROUP;
      tried.push({ box, leader, liesOnOthers, cost: PIXELS_PER_POINT * covered + distance });
    }
  }
  return tried.sort((a, b) => a.cost - b.cost);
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
  return countWithin(box, DOT_REACH, members, points) > MOST_HIDDEN * members.length;
}

/**
 * Those of some points that lie in a box, or within a margin of it.
 * @param {Box} box
 * @param {number} margin
 * @param {number[]} candidates
 * @param {Points} points
 * @param {number} [most]
 */
function within(box, margin, candidates, { x, y }, most = candidates.length) {
  const inside = [];
  for (let index = 0; index < candidates.length && inside.length < most; index++) {
    const point = candidates[index];
    if (holds(box, margin, x[point], y[point])) inside.push(point);
  }
  return inside;
}

/** @param {Box} box @param {number} margin @param {number[]} candidates @param {Points} points */
function countWithin(box, margin, candidates, { x, y }) {
  let count = 0;
  for (let index = 0; index < candidates.length; index++) {
    if (holds(box, margin, x[candidates[index]], y[candidates[index]])) count++;
  }
  return count;
}

/** @param {Box} box @param {number} margin @param {number} x @param {number} y */
function holds(box, margin, x, y) {
  return (
    Math.abs(y - box.y) <= box.halfHeight + margin && Math.abs(x - box.x) <= box.halfWidth + margin
  );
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

/** @param {number[]} xs @param {number[]} ys @returns {Box} */
function boxRound(xs, ys) {
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  const [halfWidth, halfHeight] = [(Math.max(...xs) - left) / 2, (Math.max(...ys) - top) / 2];
  return { x: left + halfWidth, y: top + halfHeight, halfWidth, halfHeight };
}

/** @param {number[][]} ends */
function lineBox([[x1, y1], [x2, y2]]) {
  return boxRound([x1, x2], [y1, y2]);
}

/** @param {Box} a @param {Box} b */
function overlap(a, b) {
  return (
    Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth &&
    Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight
  );
}
