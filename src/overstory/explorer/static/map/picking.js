/** @file Select rows on a map, so that a slip of the hand never costs a selection. */

import { counted } from "../core/words.js";
import { button } from "../ui/dom.js";
import { inside } from "./lasso.js";
import { Toast } from "./toast.js";

/**
 * @import {Pane} from "./pane.js"
 * @import {Level, Store} from "../core/store.js"
 */

const PICKED = "Picked on the map";

export class Picker {
  /** @param {Pane} pane @param {Store} store */
  constructor(pane, store) {
    this.pane = pane;
    this.store = store;
    this.toast = new Toast();
    pane.element.append(this.toast.element);
    store.watch(["selection"], () => this.toast.hide());
  }

  /** @param {number} point Or -1 for a click on nothing. @param {boolean} add */
  point(point, add) {
    if (point < 0) return this.store.state.selection && this.missed("No row is there.");
    const clicked = this.pane.camera.cloud.rows[point];
    this.undoably(add, () => this.store.select((row) => row === clicked, PICKED, add));
  }

  /** @param {number} index @param {Level} level @param {boolean} add */
  region(index, level, add) {
    this.undoably(add, () => this.store.selectRegion(index, add, level));
  }

  /** @param {number[][]} outline @param {boolean} add */
  lasso(outline, add) {
    const mask = inside(this.pane.camera.cloud, outline);
    if (!mask.includes(1)) return this.missed("No row is inside that lasso.");
    this.undoably(add, () => this.store.select((row) => mask[row], PICKED, add));
  }

  /** @param {boolean} add */
  inView(add) {
    this.pane.draw();
    const { cloud, width, height } = this.pane.camera;
    const mask = inside(cloud, [
      [0, 0],
      [width, 0],
      [width, height],
      [0, height],
    ]);
    if (!mask.includes(1)) return this.missed("No row is in view.");
    this.undoably(add, () => this.store.select((row) => mask[row], "In view on the map", add));
  }

  /** @param {string} sentence */
  missed(sentence) {
    if (!this.store.state.selection) return this.toast.show(sentence);
    const clear = button("Clear it", () => this.store.clear());
    this.toast.show(`${sentence} The selection is kept.`, clear);
  }

  /**
   * Select, and offer to bring back the rows that were selected before.
   * @param {boolean} add
   * @param {() => void} select
   */
  undoably(add, select) {
    const { selection, focus, passes } = this.store.state;
    select();
    if (add || !selection || selection.rows.length < 2) return;
    const undo = button("Undo", () => this.store.set({ selection, focus, passes }));
    this.toast.show(`This replaced a selection of ${counted(selection.rows.length, "row")}.`, undo);
  }
}
