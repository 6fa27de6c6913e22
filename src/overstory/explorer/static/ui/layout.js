/** @file Cards that fold, and the bars between them that resize them. */

import { button, html } from "./dom.js";

/** Put a button that folds a card at the start of its first bar. @param {HTMLElement} card @param {string} name */
export function foldable(card, name, folded = false) {
  const toggle = button("", () => fold(!card.classList.contains("folded")), {
    class: "plain fold",
  });
  /** @param {boolean} wanted */
  function fold(wanted) {
    card.classList.toggle("folded", wanted);
    toggle.textContent = wanted ? "▸" : "▾";
    toggle.ariaExpanded = String(!wanted);
    toggle.ariaLabel = toggle.title = `${wanted ? "Unfold" : "Fold"} ${name}`;
  }
  fold(folded);
  card.firstElementChild.prepend(toggle);
  card.querySelector("h2").addEventListener("click", () => toggle.click());
  return card;
}

/** A bar that sets the size of what comes after it. @param {string} name @param {boolean} upright */
export function splitter(name, upright) {
  const bar = html("div", {
    class: `splitter ${upright ? "upright" : "level"}`,
    role: "separator",
    tabindex: 0,
    "aria-label": `Resize ${name}`,
    "aria-orientation": upright ? "vertical" : "horizontal",
  });

  /** @param {(start: number) => number} moved Where the element should start, given where it does. */
  function move(moved) {
    const after = /** @type {HTMLElement} */ (bar.nextElementSibling);
    const [own, whole] = [after, bar.parentElement].map((one) => one.getBoundingClientRect());
    const share = upright
      ? (own.right - moved(own.left)) / whole.width
      : (own.bottom - moved(own.top)) / whole.height;
    const percent = Math.min(Math.max(100 * share, 12), 85);
    after.style.setProperty("--size", `${percent}%`);
    bar.ariaValueNow = percent.toFixed(0);
  }

  bar.addEventListener("pointerdown", (event) => bar.setPointerCapture(event.pointerId));
  bar.addEventListener("pointermove", (event) => {
    if (bar.hasPointerCapture(event.pointerId))
      move(() => 4 + (upright ? event.clientX : event.clientY));
  });
  bar.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -30, ArrowUp: -30, ArrowRight: 30, ArrowDown: 30 }[event.key];
    if (!step) return;
    event.preventDefault();
    move((start) => start + step);
  });
  return bar;
}
