/** @file A list of names under a box, to finish what is being typed. */

import { fill, html } from "./dom.js";

const SHOWN = 10;

/**
 * The names that hold some text, those that start with it first.
 * @param {string[]} names
 * @param {string} typed
 */
export function matching(names, typed) {
  const where = (/** @type {string} */ name) => name.toLowerCase().indexOf(typed.toLowerCase());
  return names
    .filter((name) => where(name) >= 0)
    .sort((a, b) => Math.sign(where(a)) - Math.sign(where(b)));
}

/**
 * Arrows move through the list. Tab takes the marked name or the first, and Enter the marked one.
 * @param {HTMLInputElement} box
 * @param {() => string[]} offer
 * @param {(name: string) => void} take
 * @param {boolean} eager Whether Enter takes the first name too.
 */
export function completion(box, offer, take, eager) {
  const id = `names-${box.type}`;
  const list = html("div", { id, class: "names", role: "listbox", "aria-label": "Columns" });
  /** @type {string[]} */
  let names = [];
  let marked = -1;

  /** @param {string[]} offered @param {number} mark */
  function show(offered, mark = -1) {
    names = offered.slice(0, SHOWN);
    marked = mark;
    const options = names.map((name, index) => {
      /** @param {Event} event */
      const onmousedown = (event) => choose(index, event);
      const state = { id: `${id}-${index}`, "aria-selected": String(index === marked) };
      return html("div", { role: "option", class: "cut", onmousedown, ...state }, name);
    });
    fill(list, ...options);
    list.hidden = !names.length;
    box.setAttribute("aria-activedescendant", options[marked]?.id ?? "");
  }

  /** @param {number} index @param {Event} event */
  function choose(index, event) {
    const name = names[index];
    event.preventDefault();
    event.stopImmediatePropagation();
    show([]);
    take(name);
  }

  box.setAttribute("aria-controls", id);
  box.setAttribute("aria-autocomplete", "list");
  box.setAttribute("autocomplete", "off");
  box.addEventListener("input", () => show(offer()));
  box.addEventListener("blur", () => show([]));
  box.addEventListener("keydown", (event) => {
    const { key } = event;
    if (!names.length) return;
    if (key === "ArrowDown") {
      event.preventDefault();
      show(names, (marked + 1) % names.length);
    } else if (key === "ArrowUp") {
      event.preventDefault();
      show(names, marked > 0 ? marked - 1 : names.length - 1);
    } else if (key === "Tab" || (key === "Enter" && (eager || marked >= 0))) {
      choose(Math.max(marked, 0), event);
    } else if (key === "Enter" || key === "Escape") {
      show([]);
    }
  });
  show([]);
  return list;
}
