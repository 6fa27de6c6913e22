/** @file Cards that fold, and the bars between them that resize them. */

import { button, html } from "./dom.js";

/**
 * Put a button that folds a card at the start of its first bar.
 * @param {HTMLElement} card
 * @param {string} name
 */
export function foldable(card, name, folded = false) {
  const toggle = button("", () => fold(!card.classList.contains("folded")), {
    class: "plain fold",
  });
  /** @param {boolean} isFolded */
  function fold(isFolded) {
    card.classList.toggle("folded", isFolded);
    toggle.textContent = isFolded ? "▸" : "▾";
    toggle.ariaExpanded = String(!isFolded);
    toggle.ariaLabel = toggle.title = `${isFolded ? "Unfold" : "Fold"} ${name}`;
  }
  fold(folded);
  card.firstElementChild.prepend(toggle);
  card.querySelector("h2").addEventListener("click", () => toggle.click());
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
