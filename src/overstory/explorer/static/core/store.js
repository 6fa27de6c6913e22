/** @file The state that the views share. */

/**
 * @import {Data} from "./payload.js"
 * @typedef {{mask: Uint8Array, rows: Int32Array, why: string, region?: number}} Selection
 * @typedef {{rank: number, source: number, target?: number}} Focus A block, or a link from it.
 * @typedef {object} State
 * @property {number} colour The column that colours the maps, or -1.
 * @property {Selection|null} selection
 * @property {Focus|null} focus
 * @property {Uint32Array|null} passes For each row, the trees in which it takes the link in focus.
 * @property {boolean} dark
 */

export class Store {
  /** @param {Data} data */
  constructor(data) {
    this.data = data;
    /** @type {State} */
    this.state = { colour: data.colour, selection: null, focus: null, passes: null, dark: false };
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
   * @param {number} [region] The region that the rows make up, if any.
   */
  select(wanted, why, add = false, region = undefined) {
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
      region: before ? undefined : region,
    };
    this.set({ selection, focus: null, passes: null });
  }

  /**
   * @param {number} region Its position among the regions.
   * @param {boolean} add
   */
  selectRegion(region, add) {
    const { regions, columns, regionColumn } = this.data;
    const { values, levels } = columns[regionColumn];
    const { name } = regions[region];
    const code = levels.indexOf(name);
    this.select((row) => values[row] === code, `Region: ${name}`, add, region);
  }

  clear() {
    this.set({ selection: null, focus: null, passes: null });
  }
}
