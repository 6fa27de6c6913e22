/** @file Lay out the Sankey diagram. */

import { themed } from "../core/colours.js";
import { clipped, percent } from "../core/words.js";
import { svg } from "../ui/dom.js";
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
 * @property {SVGElement[]} rest
 * @property {string} note
 */

export const TOP = 22;
const [BAR, SPACING, LINE] = [9, 4, 12];

/** @param {Flows} flows @param {Feature[]} features @param {Frame} frame @returns {Drawing} */
export function sankey(flows, features, { width, height, least, colour }) {
  const most = Math.max(Math.min(Math.floor(height / 38), 14), 3);
  const { ranks, links } = folded(
    flows,
    features,
    flows.blocks.map((blocks) => busiest(blocks, most, least)),
  );
  // With hundreds of features the folded block would leave no room for the named ones.
  const named = ranks.map((blocks) =>
    blocks.reduce((sum, block) => sum + (block.feature === OTHERS ? 0 : block.flow), 0),
  );
  const cap = 0.6 * Math.max(...named) || flows.total;
  /** @param {Block} block */
  const size = (block) => (block.feature === OTHERS ? Math.min(block.flow, cap) : block.flow);
  const scale = largestScale(
    ranks.map((blocks) => blocks.map(size)),
    height - TOP - 4,
  );
  const margin = Math.min(width / (ranks.length + 0.2), 110);
  const step = (width - margin - 12) / Math.max(ranks.length - 1, 1);
  const columns = ranks.map((_, rank) => 12 + rank * step);

  /** @type {Map<Block, {x: number, y: number, tall: number, into: number, out: number}>} */
  const boxes = new Map();
  for (const blocks of ranks) {
    let top = TOP;
    for (const block of blocks) {
      const tall = size(block) * scale;
      const y = top + Math.max(LINE - tall, 0) / 2;
      boxes.set(block, { x: columns[block.rank], y, tall, into: y, out: y });
      top += Math.max(tall, LINE) + SPACING;
    }
  }
  links.sort(
    (a, b) =>
      boxes.get(a.source).y - boxes.get(b.source).y ||
      boxes.get(a.target).y - boxes.get(b.target).y,
  );
  /** @type {Drawing["links"]} */
  const ribbons = links.map((link) => {
    const [from, to] = [boxes.get(link.source), boxes.get(link.target)];
    const [start, end] = [
      (from.tall * link.flow) / link.source.flow,
      (to.tall * link.flow) / link.target.flow,
    ];
    const [left, middle, high, low] = [from.x + BAR, (from.x + BAR + to.x) / 2, from.out, to.into];
    from.out += start;
    to.into += end;
    const d = `M${left},${high}C${middle},${high} ${middle},${low} ${to.x},${low}v${end}C${middle},${low + end} ${middle},${high + start} ${left},${high + start}Z`;
    const plain = link.source.feature < 0 || link.target.feature === OTHERS;
    return [
      link,
      svg("path", { d, fill: colour(link.source.feature), opacity: plain ? 0.16 : 0.38 }),
    ];
  });
  /** @type {Drawing["blocks"]} */
  const blocks = [...boxes].map(([block, { x, y, tall }]) => {
    const room = Math.floor(((block.rank === ranks.length - 1 ? margin : step) - BAR - 6) / 6.2);
    const shrunk = size(block) < block.flow;
    const label = lettering(
      clipped(block.name, Math.max(room, 4)),
      x + BAR + 4,
      y + tall / 2,
      nameLook(block),
    );
    if (shrunk)
      label.append(svg("tspan", { x: x + BAR + 4, dy: 13 }, percent(block.flow / flows.total)));
    const bar = svg("rect", {
      x,
      y,
      width: BAR,
      height: Math.max(tall, 1.5),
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
    rest: [],
    note: shrunk ? "“Others” are drawn smaller than they are." : "",
  };
}

/** Blocks that are not features are set in italics. @param {Block} block */
export function nameLook(block) {
  return block.feature < 0 ? { "font-style": "italic", fill: themed("soft") } : {};
}

/** The scale at which every rank fits, with a line for each name. @param {number[][]} ranks @param {number} room */
function largestScale(ranks, room) {
  let [low, high] = [0, room / Math.max(...ranks.flat())];
  for (let step = 0; step < 24; step++) {
    const scale = (low + high) / 2;
    const fits = ranks.every(
      (sizes) =>
        sizes.reduce((sum, size) => sum + Math.max(size * scale, LINE) + SPACING, 0) <= room,
    );
    if (fits) low = scale;
    else high = scale;
  }
  return low;
}
