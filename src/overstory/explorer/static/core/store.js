/** @file The state that the views share. */

import { View } from "./view.js";

/**
 * @import {Decisions} from "../annotations/decisions.js"
 * @import {NamedSelection} from "../annotations/selections.js"
 * @import {Data} from "./payload.js"
 * @import {Part} from "./view.js"
 * @typedef {"region"|"subregion"} Level
 * @typedef {{region?: number, subregion?: number, query?: string}} Origin What gave a selection all
 *   its rows: the position of a region or a subregion, or a search.
 * @typedef {{mask: Uint8Array, rows: Int32Array, why: string} & Origin} Selection
 * @typedef {{rank: number, source: number, target?: number, named?: number[], predicted?: number}}
 *   Focus A block, or a link from it. A block of others holds the features that are not `named`.
 *   `predicted` is the class whose paths are counted, or -1 for all.
 * @typedef {object} State
 * @property {number} colour The column that colours the maps, or -1.
 * @property {Selection|null} selection
 * @property {Focus|null} focus
 * @property {Uint32Array|null} passes For each row, the trees in which it takes the link in focus.
 * @property {boolean} dark
 * @property {number} names Goes up when a region is renamed, which changes `data` in place.
 * @property {NamedSelection[]} named
 * @property {Decisions} decisions What a person has decided of the doubtful labels.
 */

/**
 * The regions of one level, and the column that names each row's.
 * @param {Data} data
 * @param {Level} level
 */
export function regionsAt(data, level) {
  return level === "region"
    ? { regions: data.regions, column: data.columns[data.regionColumn] }
    : { regions: data.subregions, column: data.columns[data.subregionColumn] };
}

/** @param {Level} level @param {string} name */
function titled(level, name) {
  return `${level === "region" ? "Region" : "Subregion"}: ${name}`;
}

export class Store {
  /** @param {Data} data */
  constructor(data) {
    this.data = data;
    /** @type {State} */
    this.state = {
      colour: data.colour,
      selection: null,
      focus: null,
      passes: null,
      dark: false,
      names: 0,
      named: [],
      decisions: new Map(),
    };
    this.view = new View();
    /** @type {[string[], () => void][]} */
    this.watchers = [];
  }

  /**
   * Run `react` now, and when any of `keys` is set.
   * @param {(keyof State)[]} keys
   * @param {() => void} react
   */
  watch(keys, react) {
    this.watchers.push([keys, react]);
    react();
  }

  /**
   * Keep a part of the view, which changes when any of `keys` is set.
   * @param {(keyof State)[]} keys
   * @param {Part} part
   */
  keep(keys, part) {
    this.watchers.push([keys, this.view.keep(part)]);
  }

  /** @param {Partial<State>} change */
  set(change) {
    Object.assign(this.state, change);
    for (const [keys, react] of this.watchers) {
      if (keys.some((key) => key in change)) react();
    }
  }

  /**
   * Select the rows that pass a test. If none does, there is no selection.
   * @param {(row: number) => unknown} wanted
   * @param {string} why How they were chosen, in words.
   * @param {boolean} [add] Whether to keep the rows that are selected already.
   * @param {Origin} [origin]
   */
  select(wanted, why, add = false, origin = {}) {
    const before = add ? this.state.selection : null;
    const mask = before ? before.mask.slice() : new Uint8Array(this.data.size);
    const rows = new Int32Array(mask.length);
    let count = 0;
    for (let row = 0; row < mask.length; row++) {
      if (wanted(row)) mask[row] = 1;
      if (mask[row]) rows[count++] = row;
    }
    if (!count) return this.clear();
    const selection = {
      mask,
      rows: rows.subarray(0, count),
      why: before && before.why !== why ? `${before.why}; ${why}` : why,
      ...(before ? {} : origin),
    };
    this.set({ selection, focus: null, passes: null });
  }

  /**
   * @param {number} index Its position among the regions, or among the subregions.
   * @param {boolean} add
   * @param {Level} [level]
   */
  selectRegion(index, add, level = "region") {
    const { regions, column } = regionsAt(this.data, level);
    const { name } = regions[index];
    const code = column.levels.indexOf(name);
    // A page that holds a sample may have none of its rows, and -1 is the code of no region.
    const isMember = (/** @type {number} */ row) => code >= 0 && column.values[row] === code;
    this.select(isMember, titled(level, name), add, { [level]: index });
  }

  /** The region or subregion that the selected rows make up, if any. */
  selectedRegion() {
    const { region, subregion } = this.state.selection ?? {};
    return subregion === undefined ? this.data.regions[region] : this.data.subregions[subregion];
  }

  /** How the selected rows were chosen, with a region's present name. */
  selectedBecause() {
    const { why, region } = this.state.selection;
    const name = this.selectedRegion()?.name;
    return name ? titled(region === undefined ? "subregion" : "region", name) : why;
  }

  clear() {
    this.set({ selection: null, focus: null, passes: null });
  }
}
