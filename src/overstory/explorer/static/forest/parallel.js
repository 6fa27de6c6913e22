/** @file Lay out the parallel coordinates: an axis for each rank, a height for each feature. */

import { themed } from "../core/colours.js";
import { svg } from "../ui/dom.js";
import { fitted } from "../ui/measure.js";
import { lettering } from "../ui/picture.js";
import { flowPerFeature, LEAF } from "./flows.js";
import { busiest, folded, OTHERS } from "./folding.js";
import { nameLook, TOP } from "./sankey.js";

/**
 * @import {Flows} from "./flows.js"
 * @import {Block} from "./folding.js"
 * @import {Feature} from "../core/payload.js"
 * @import {Drawing, Frame} from "./sankey.js"
 */

/** @param {Flows} flows @param {Feature[]} features @param {Frame} frame @returns {Drawing} */
export function parallel(flows, features, { width, height, colour }) {
  const mostFeatures = Math.max(Math.floor(height / 22) - 4, 3);
  const kept = busiest(flowPerFeature(flows), mostFeatures, 0);
  const keptPerRank = flows.blocks.map(() => kept);
  const { ranks, links } = folded(flows, features, keptPerRank);
  const blocks = ranks.flat();
  // One block of each feature stands for its line, from the top down.
  const lines = [...kept, OTHERS, LEAF]
    .map((feature) => blocks.find((block) => block.feature === feature))
    .filter(Boolean);
  const gaps = Math.max(ranks.length - 1, 1);
  const columns = ranks.map((_, rank) => 116 + (rank * (width - 160)) / gaps);
  /** @param {Block} block */
  function yOf(block) {
    const position = lines.findIndex((line) => line.feature === block.feature);
    return TOP + ((height - TOP) * (position + 0.5)) / lines.length;
  }

  const axes = columns.map((x) =>
    svg("path", { d: `M${x},${TOP}V${height - 4}`, stroke: themed("line") }),
  );
  const names = lines.map((block) => {
    const name = block.feature === OTHERS ? "others" : fitted(block.name, 98);
    return lettering(name, 102, yOf(block), { "text-anchor": "end", ...nameLook(block) });
  });

  const namedLinks = links.filter(
    (link) => link.source.feature >= 0 && link.target.feature !== OTHERS,
  );
  const largestLink = Math.max(...namedLinks.map((link) => link.flow), 1);
  links.sort((a, b) => a.flow - b.flow);
  /** @type {Drawing["links"]} */
  const strokes = links.map((link) => {
    const { source, target } = link;
    const share = Math.min(link.flow / largestLink, 1);
    const stroke = svg("path", {
      d: `M${columns[source.rank]},${yOf(source)}L${columns[target.rank]},${yOf(target)}`,
      stroke: colour(source.feature),
      "stroke-width": 0.6 + 6 * share,
      opacity: namedLinks.includes(link) ? 0.08 + 0.7 * share : 0.1,
    });
    return [link, stroke];
  });

  const largestBlock = Math.max(...blocks.map((block) => (block.feature < 0 ? 1 : block.flow)));
  /** @type {Drawing["blocks"]} */
  const dots = blocks.map((block) => {
    const r = 2.5 + 6 * Math.sqrt(Math.min(block.flow / largestBlock, 1));
    const dot = svg("circle", {
      cx: columns[block.rank],
      cy: yOf(block),
      r,
      fill: colour(block.feature),
    });
    return [block, svg("g", {}, dot)];
  });
  return { blocks: dots, links: strokes, columns, background: [...axes, ...names], note: "" };
}
