/** @file Fold rare features into one block, so that a diagram stays legible. */

import { whole } from "../core/words.js";
import { addTo, LEAF } from "./flows.js";

/**
 * @import {Flows} from "./flows.js"
 * @import {Feature} from "../core/payload.js"
 * @typedef {{rank: number, feature: number, name: string, flow: number}} Block
 * @typedef {{source: Block, target: Block, flow: number}} Link
 * @typedef {{ranks: Block[][], links: Link[]}} Diagram
 */

export const OTHERS = -2;

/**
 * The features with most flow. One more than `most` is kept if it would be folded alone.
 * @param {Map<number, number>} flows
 * @param {number} most
 * @param {number} leastFlow
 */
export function busiest(flows, most, leastFlow) {
  const features = [...flows.keys()].filter((feature) => feature !== LEAF);
  features.sort((a, b) => flows.get(b) - flows.get(a));
  const count = features.length > most + 1 ? most : most + 1;
  return features.filter((feature) => flows.get(feature) >= leastFlow).slice(0, count);
}

/**
 * @param {Flows} flows
 * @param {Feature[]} features
 * @param {number[][]} kept The features that keep their own block, for each rank.
 * @returns {Diagram}
 */
export function folded(flows, features, kept) {
  const ranks = flows.blocks.map((blocks, rank) => {
    const rare = [...blocks.keys()].filter(
      (feature) => feature !== LEAF && !kept[rank].includes(feature),
    );
    const named = kept[rank].map((feature) => ({
      feature,
      name: features[feature].name,
      flow: blocks.get(feature),
    }));
    const others = {
      feature: OTHERS,
      name: `${whole(rare.length)} other${rare.length > 1 ? "s" : ""}`,
      flow: rare.reduce((sum, feature) => sum + blocks.get(feature), 0),
    };
    const leaf = { feature: LEAF, name: "leaf", flow: blocks.get(LEAF) };
    return [...named, others, leaf]
      .filter((block) => block.flow)
      .map((block) => ({ rank, ...block }));
  });
  const lookups = ranks.map((blocks) => new Map(blocks.map((block) => [block.feature, block])));
  /** @param {number} rank @param {number} feature */
  const blockOf = (rank, feature) => lookups[rank].get(feature) ?? lookups[rank].get(OTHERS);
  const sums = new Map(
    ranks.flat().map((block) => [block, /** @type {Map<Block, number>} */ (new Map())]),
  );
  for (const { rank, source, target, flow } of flows.links) {
    addTo(sums.get(blockOf(rank, source)), blockOf(rank + 1, target), flow);
  }
  const links = [...sums].flatMap(([source, targets]) =>
    [...targets].map(([target, flow]) => ({ source, target, flow })),
  );
  return { ranks, links };
}
