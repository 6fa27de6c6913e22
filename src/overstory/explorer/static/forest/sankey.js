/** @file Lay out the Sankey diagram. */

import { themed } from "../core/colours.js";
import { percent } from "../core/words.js";
import { svg } from "../ui/dom.js";
import { fitted } from "../ui/measure.js";
import { lettering } from "../ui/picture.js";
import { busiest, folded, OTHERS } from "./folding.js";

/**
 * @import {Flows} from "./flows.js"
 * @import {Block, Link} from "./folding.js"
 * @import {Feature} from "../core/payload.js"
 * @typedef {{width: number, height: number, least: number, colour: (feature: number) => string}} Frame
 * @typedef {object} Drawing
 * @property {[Block, SVGElement][]} blocks
 * @property {[Link, SVGElement][]} links
 * @property {number[]} columns Where each rank stands.
 * @property {SVGElement[]} background Axes and names, which do not answer the pointer.
 * @property {string} note
 */

export const TOP = 22;
const BAR_WIDTH = 9;
const SPACING = 4;
const LINE_HEIGHT = 12;

/** @param {Flows} flows @param {Feature[]} features @param {Frame} frame @returns {Drawing} */
export function sankey(flows, features, { width, height, least, colour }) {
  const mostFeatures = Math.max(Math.min(Math.floor(height / 38), 14), 3);
  const keptPerRank = flows.blocks.map((blocks) => busiest(blocks, mostFeatures, least));
  const { ranks, links } = folded(flows, features, keptPerRank);
  // With hundreds of features the folded block would leave no room for the named ones.
  const namedFlows = ranks.map((blocks) =>
    blocks.reduce((sum, block) => sum + (block.feature === OTHERS ? 0 : block.flow), 0),
  );
  const cap = 0.6 * Math.max(...namedFlows) || flows.total;
  /** @param {Block} block */
  const size = (block) => (block.feature === OTHERS ? Math.min(block.flow, cap) : block.flow);
  const scale = largestScale(
    ranks.map((blocks) => blocks.map(size)),
    height - TOP - 4,
  );
  const margin = Math.min(width / (ranks.length + 0.2), 110);
  const step = (width - margin - 12) / Math.max(ranks.length - 1, 1);
  const columns = ranks.map((_, rank) => 12 + rank * step);

  // `into` and `out` are the heights at which a block's next ribbons arrive and leave.
  /** @type {Map<Block, {x: number, y: number, height: number, into: number, out: number}>} */
  const boxes = new Map();
  for (const blocks of ranks) {
    let top = TOP;
    for (const block of blocks) {
      const barHeight = size(block) * scale;
      const y = top + Math.max(LINE_HEIGHT - barHeight, 0) / 2;
      boxes.set(block, { x: columns[block.rank], y, height: barHeight, into: y, out: y });
      top += Math.max(barHeight, LINE_HEIGHT) + SPACING;
    }
  }
  links.sort(
    (a, b) =>
      boxes.get(a.source).y - boxes.get(b.source).y ||
      boxes.get(a.target).y - boxes.get(b.target).y,
  );
  /** @type {Drawing["links"]} */
  const ribbons = links.map((link) => {
    const from = boxes.get(link.source);
    const to = boxes.get(link.target);
    const left = {
      x: from.x + BAR_WIDTH,
      y: from.out,
      height: (from.height * link.flow) / link.source.flow,
    };
    const right = { x: to.x, y: to.into, height: (to.height * link.flow) / link.target.flow };
    from.out += left.height;
    to.into += right.height;
    const isMuted = link.source.feature < 0 || link.target.feature === OTHERS;
    const look = { fill: colour(link.source.feature), opacity: isMuted ? 0.16 : 0.38 };
    return [link, svg("path", { d: ribbonPath(left, right), ...look })];
  });
  /** @type {Drawing["blocks"]} */
  const blocks = [...boxes].map(([block, { x, y, height: barHeight }]) => {
    const room = block.rank === ranks.length - 1 ? margin : step;
    const shrunk = size(block) < block.flow;
    const label = lettering(
      fitted(block.name, room - BAR_WIDTH - 8, { "font-weight": 700 }),
      x + BAR_WIDTH + 4,
      y + barHeight / 2,
      nameLook(block),
    );
    if (shrunk) {
      label.append(
        svg("tspan", { x: x + BAR_WIDTH + 4, dy: 13 }, percent(block.flow / flows.total)),
      );
    }
    const bar = svg("rect", {
      x,
      y,
      width: BAR_WIDTH,
      height: Math.max(barHeight, 1.5),
      rx: 2,
      fill: colour(block.feature),
    });
    return [block, svg("g", {}, bar, label)];
  });
  const shrunk = ranks.flat().some((block) => size(block) < block.flow);
  return {
    blocks,
    links: ribbons,
    columns,
    background: [],
    note: shrunk ? "“Others” are drawn smaller than they are." : "",
  };
}

/**
 * The outline of a ribbon between two upright edges, each given by its top and its height.
 * @param {{x: number, y: number, height: number}} left
 * @param {typeof left} right
 */
function ribbonPath(left, right) {
  const middle = (left.x + right.x) / 2;
  const leftBottom = left.y + left.height;
  const rightBottom = right.y + right.height;
  const upper = `C${middle},${left.y} ${middle},${right.y} ${right.x},${right.y}`;
  const lower = `C${middle},${rightBottom} ${middle},${leftBottom} ${left.x},${leftBottom}`;
  return `M${left.x},${left.y}${upper}v${right.height}${lower}Z`;
}

/**
 * Blocks that are not features are set in italics.
 * @param {Block} block
 */
export function nameLook(block) {
  return block.feature < 0 ? { "font-style": "italic", fill: themed("soft") } : {};
}

/**
 * The scale at which every rank fits, with a line for each name.
 * @param {number[][]} ranks
 * @param {number} room
 */
function largestScale(ranks, room) {
  let [low, high] = [0, room / Math.max(...ranks.flat())];
  for (let step = 0; step < 24; step++) {
    const scale = (low + high) / 2;
    const fits = ranks.every(
      (sizes) =>
        sizes.reduce((sum, size) => sum + Math.max(size * scale, LINE_HEIGHT) + SPACING, 0) <= room,
    );
    if (fits) low = scale;
    else high = scale;
  }
  return low;
}
