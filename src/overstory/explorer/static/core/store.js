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

  /** Run `react` now, and when any of `keys` is set. @param {(keyof State)[]} keys @param {() => void} react */
  watch(keys, react) {
    this.watchers.push([keys, react]);
    react();
  }

  /** @param {Partial<State>} change */
  set(change) {
    Object.assign(this.state, change);
    for (const [keys, react] of this.watchers) if (keys.some((key) => key in change)) react();
  }

  /** @param {(row: number) => unknown} wanted @param {string} why @param {boolean} [add] @param {number} [region] The region that they are, if one. */
  select(wanted, why, add = false, region = undefined) {
    const before = add ? this.state.selection : null;
    const mask = before ? before.mask.slice() : new Uint8Array(this.data.size);
    const rows = new Int32Array(mask.length);
    let count = 0;
    for (let row = 0; row < mask.length; row++) {
      if (wanted(row)) mask[row] = 1;
      if (mask[row]) rows[count++] = row;
    }
    const reason = before && before.why !== why ? `${before.why}; ${why}` : why;
    const selection = count
      ? { mask, rows: rows.subarray(0, count), why: reason, region: before ? undefined : region }
      : null;
    this.set({ selection, focus: null, passes: null });
  }

  clear() {
    this.set({ selection: null, focus: null, passes: null });
  }
}
