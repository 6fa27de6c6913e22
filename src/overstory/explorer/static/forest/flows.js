/** @file Count the paths through the top of the forest. Ranks count from 0 here. */

/**
 * @import {Forest} from "../core/payload.js"
 * @import {Focus} from "../core/store.js"
 * @typedef {object} Flows
 * @property {number} total
 * @property {Map<number, number>[]} blocks For each rank, the flow through each feature.
 * @property {{rank: number, source: number, target: number, flow: number}[]} links
 */

export const LEAF = -1;

export class Paths {
  /** @param {Forest} forest */
  constructor(forest) {
    this.forest = forest;
    /** The first node of each rank, and last the number of nodes. */
    this.starts = [0];
    for (const size of forest.rankSizes) this.starts.push(this.starts.at(-1) + size);
    this.parents = new Int32Array(forest.nodeFeature.length).fill(-1);
    // Each node that splits has the next two nodes of the rank below as its children.
    let child = this.starts[1];
    for (let node = 0; child < this.parents.length; node++) {
      if (forest.nodeFeature[node] === LEAF) continue;
      this.parents.fill(node, child, child + 2);
      child += 2;
    }
  }

  /**
   * Count, for each end, the selected rows that reach it.
   * @param {Uint8Array} mask
   */
  rowsPerEnd(mask) {
    const { routed, routes, firstEnd, endNode } = this.forest;
    const counts = new Uint32Array(endNode.length);
    const trees = firstEnd.length;
    for (let index = 0; index < routed.length; index++) {
      if (!mask[routed[index]]) continue;
      for (let tree = 0; tree < trees; tree++) {
        counts[firstEnd[tree] + routes[index * trees + tree]]++;
      }
    }
    return counts;
  }

  /**
   * Sum the flow through each feature at each rank, and along each link between two ranks.
   * @param {ArrayLike<number>} weights Of the ends.
   * @param {number} ranks
   * @param {number} predicted Count only paths to this class, unless it is -1.
   * @returns {Flows}
   */
  count(weights, ranks, predicted) {
    const { nodeFeature, endNode, endClass, features } = this.forest;
    const through = new Float64Array(nodeFeature.length);
    let total = 0;
    for (let end = 0; end < endNode.length; end++) {
      if (predicted >= 0 && endClass[end] !== predicted) continue;
      through[endNode[end]] += weights[end];
      total += weights[end];
    }
    for (let node = through.length - 1; node >= this.starts[1]; node--) {
      through[this.parents[node]] += through[node];
    }
    /** @type {Flows} */
    const flows = { total, blocks: [], links: [] };
    // A link's two features are packed into one number, to serve as a key. `LEAF` becomes 0.
    const span = features.length + 1;
    /** @param {number} source @param {number} target */
    const pairOf = (source, target) => (source + 1) * span + target + 1;
    for (let rank = 0; rank < ranks; rank++) {
      // A path that has ended stays at the leaf, so every rank carries the whole flow.
      const ended = flows.blocks[rank - 1]?.get(LEAF);
      const blocks = new Map(ended ? [[LEAF, ended]] : []);
      const pairs = new Map(ended ? [[pairOf(LEAF, LEAF), ended]] : []);
      for (let node = this.starts[rank]; node < this.starts[rank + 1]; node++) {
        if (!through[node]) continue;
        const feature = nodeFeature[node];
        addTo(blocks, feature, through[node]);
        if (rank) addTo(pairs, pairOf(nodeFeature[this.parents[node]], feature), through[node]);
      }
      flows.blocks.push(blocks);
      for (const [pair, flow] of pairs) {
        flows.links.push({
          rank: rank - 1,
          source: Math.floor(pair / span) - 1,
          target: (pair % span) - 1,
          flow,
        });
      }
    }
    return flows;
  }

  /**
   * Count, for each row, the trees in which it takes a link, on its way to the class if one is
   * given.
   * @param {Focus} link
   * @param {number} size
   */
  passes({ rank, source, target, predicted = -1 }, size) {
    const { nodeFeature, endNode, endClass, routed, routes, firstEnd } = this.forest;
    const isBelowLink = new Uint8Array(nodeFeature.length);
    for (let node = this.starts[rank + 1]; node < isBelowLink.length; node++) {
      const parent = this.parents[node];
      if (node >= this.starts[rank + 2]) isBelowLink[node] = isBelowLink[parent];
      else
        isBelowLink[node] = Number(nodeFeature[parent] === source && nodeFeature[node] === target);
    }
    const endIsBelowLink = Uint8Array.from(endNode, (node, end) =>
      predicted < 0 || endClass[end] === predicted ? isBelowLink[node] : 0,
    );
    const counts = new Uint32Array(size);
    const trees = firstEnd.length;
    for (let index = 0; index < routed.length; index++) {
      let count = 0;
      for (let tree = 0; tree < trees; tree++) {
        count += endIsBelowLink[firstEnd[tree] + routes[index * trees + tree]];
      }
      counts[routed[index]] = count;
    }
    return counts;
  }
}

/**
 * The flow through each feature, summed over the ranks.
 * @param {Flows} flows
 */
export function flowPerFeature({ blocks }) {
  /** @type {Map<number, number>} */
  const sums = new Map();
  for (const rank of blocks) {
    for (const [feature, flow] of rank) addTo(sums, feature, flow);
  }
  return sums;
}

/**
 * Add a value to the sum that is kept under a key.
 * @template Key
 * @param {Map<Key, number>} sums
 * @param {Key} key
 * @param {number} value
 */
export function addTo(sums, key, value) {
  sums.set(key, (sums.get(key) ?? 0) + value);
}
