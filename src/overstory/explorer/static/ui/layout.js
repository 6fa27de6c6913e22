/** @file Cards that fold or close, and the bars between them that resize them. */

import { button, html, toggle } from "./dom.js";

/** @import {Store} from "../core/store.js" */

/**
 * A button that stays down, and is part of the view under its label.
 * @param {Store} store
 * @param {string} label
 * @param {boolean} isDownAtFirst
 * @param {(down: boolean) => void} choose
 */
export function keptToggle(store, label, isDownAtFirst, choose) {
  const element = toggle(label, isDownAtFirst, choose);
  const isDown = () => element.ariaPressed === "true";
  const changed = store.view.keep({
    name: label.toLowerCase(),
    save: () => (isDown() === isDownAtFirst ? "" : isDown() ? "on" : "off"),
    restore(text) {
      if (isDown() !== (text ? text === "on" : isDownAtFirst)) element.click();
    },
  });
  element.addEventListener("click", changed);
  return element;
}

/**
 * Put a button that folds a card at the start of its first bar.
 * @param {HTMLElement} card
 * @param {string} name
 */
export function foldable(card, name, folded = false) {
  const folder = button("", () => fold(!card.classList.contains("folded")), {
    class: "plain fold",
  });
  /** @param {boolean} isFolded */
  function fold(isFolded) {
    card.classList.toggle("folded", isFolded);
    folder.textContent = isFolded ? "▸" : "▾";
    folder.ariaExpanded = String(!isFolded);
    folder.ariaLabel = folder.title = `${isFolded ? "Unfold" : "Fold"} ${name}`;
  }
  fold(folded);
  card.firstElementChild.prepend(folder);
  card.querySelector("h2").addEventListener("click", () => folder.click());
  return card;
}

/**
 * A bar that sets the size of what comes after it.
 * @param {string} name
 * @param {boolean} vertical
 */
export function splitter(name, vertical) {
  const bar = html("div", {
    class: `splitter ${vertical ? "upright" : "level"}`,
    role: "separator",
    tabindex: 0,
    "aria-label": `Resize ${name}`,
    "aria-orientation": vertical ? "vertical" : "horizontal",
  });

  /**
   * @param {(start: number) => number} moved Where the next element should start, given where it
   *   does.
   */
  function move(moved) {
    const after = /** @type {HTMLElement} */ (bar.nextElementSibling);
    const box = after.getBoundingClientRect();
    const parentBox = bar.parentElement.getBoundingClientRect();
    const share = vertical
      ? (box.right - moved(box.left)) / parentBox.width
      : (box.bottom - moved(box.top)) / parentBox.height;
    const percent = Math.min(Math.max(100 * share, 12), 85);
    after.style.setProperty("--size", `${percent}%`);
    bar.ariaValueNow = percent.toFixed(0);
  }

  bar.addEventListener("pointerdown", (event) => bar.setPointerCapture(event.pointerId));
  bar.addEventListener("pointermove", (event) => {
    if (bar.hasPointerCapture(event.pointerId)) {
      move(() => 4 + (vertical ? event.clientX : event.clientY));
    }
  });
  bar.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -30, ArrowUp: -30, ArrowRight: 30, ArrowDown: 30 }[event.key];
    if (!step) return;
    event.preventDefault();
    move((start) => start + step);
  });
  return bar;
}
