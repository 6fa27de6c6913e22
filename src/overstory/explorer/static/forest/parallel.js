/** @file Lay out the parallel coordinates: an axis for each rank, a height for each feature. */

import { themed } from "../core/colours.js";
import { clipped } from "../core/words.js";
import { svg } from "../ui/dom.js";
import { lettering } from "../ui/picture.js";
import { add, LEAF } from "./flows.js";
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
  /** @type {Map<number, number>} */
  const overall = new Map();
  for (const blocks of flows.blocks)
    for (const [feature, flow] of blocks) add(overall, feature, flow);
  const kept = busiest(overall, Math.max(Math.floor(height / 22) - 4, 3), 0);
  const { ranks, links } = folded(
    flows,
    features,
    flows.blocks.map(() => kept),
  );
  const all = ranks.flat();
  const lines = [...kept, OTHERS, LEAF]
    .map((feature) => all.find((block) => block.feature === feature))
    .filter(Boolean);
  const columns = ranks.map(
    (_, rank) => 116 + (rank * (width - 160)) / Math.max(ranks.length - 1, 1),
  );
  /** @param {Block} block */
  const y = (block) =>
    TOP +
    ((height - TOP) * (lines.findIndex((line) => line.feature === block.feature) + 0.5)) /
      lines.length;
  const real = links.filter((link) => link.source.feature >= 0 && link.target.feature !== OTHERS);
  const most = Math.max(...real.map((link) => link.flow), 1);
  const largest = Math.max(...all.map((block) => (block.feature < 0 ? 1 : block.flow)));
  return {
    columns,
    note: "",
    rest: [
      ...columns.map((x) =>
        svg("path", { d: `M${x},${TOP}V${height - 4}`, stroke: themed("line") }),
      ),
      ...lines.map((block) => {
        const name = block.feature === OTHERS ? "others" : clipped(block.name, 15);
        return lettering(name, 102, y(block), { "text-anchor": "end", ...nameLook(block) });
      }),
    ],
    links: links
      .sort((a, b) => a.flow - b.flow)
      .map((link) => {
        const share = Math.min(link.flow / most, 1);
        const d = `M${columns[link.source.rank]},${y(link.source)}L${columns[link.target.rank]},${y(link.target)}`;
        const opacity = real.includes(link) ? 0.08 + 0.7 * share : 0.1;
        return [
          link,
          svg("path", {
            d,
            stroke: colour(link.source.feature),
            "stroke-width": 0.6 + 6 * share,
            opacity,
          }),
        ];
      }),
    blocks: all.map((block) => {
      const r = 2.5 + 6 * Math.sqrt(Math.min(block.flow / largest, 1));
      return [
        block,
        svg(
          "g",
          {},
          svg("circle", { cx: columns[block.rank], cy: y(block), r, fill: colour(block.feature) }),
        ),
      ];
    }),
  };
}
