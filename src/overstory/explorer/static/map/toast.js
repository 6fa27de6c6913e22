/** @file A passing message over a map, which says what a gesture did. */

import { fill, html } from "../ui/dom.js";

/** @import {Child} from "../ui/dom.js" */

const MILLISECONDS_SHOWN = 8000;

export class Toast {
  constructor() {
    this.element = html("p", { class: "toast", "aria-live": "polite" });
    this.timer = 0;
  }

  /** @param {...Child} children */
  show(...children) {
    clearTimeout(this.timer);
    fill(this.element, ...children);
    this.timer = setTimeout(() => this.hide(), MILLISECONDS_SHOWN);
  }

  hide() {
    fill(this.element);
  }
}
