/** @file A list of names under a box, to finish what is being typed. */

import { folded } from "../core/spelling.js";
import { whole } from "../core/words.js";
import { fill, html } from "./dom.js";

const SHOWN = 10;

/**
 * The names that hold some text: first any that is just that, then those that start with it.
 * @param {string[]} names
 * @param {string} typed
 */
export function matching(names, typed) {
  const plain = folded(typed);
  /** @param {string} name */
  function distance(name) {
    const spelt = folded(name);
    const ways = [name === typed, spelt === plain, spelt.startsWith(plain), spelt.includes(plain)];
    return ways.indexOf(true);
  }
  return names.filter((name) => distance(name) >= 0).sort((a, b) => distance(a) - distance(b));
}

/**
 * Arrows move through the list, and Tab or Enter takes the marked name. With none marked, Tab takes
 * the first.
 * @param {HTMLInputElement} box
 * @param {() => string[]} offer
 * @param {(name: string, isMarked: boolean) => void} take
 * @param {() => string|undefined} [meant] If given, it tells which name Tab or Enter takes with
 *   none marked, if any.
 */
export function completion(box, offer, take, meant) {
  const id = `names-${box.type}`;
  const list = html("div", { id, class: "names", role: "listbox", "aria-label": "Columns" });
  /** @type {string[]} */
  let names = [];
  let marked = -1;

  /** @param {string[]} offered @param {number} mark */
  function show(offered, mark = -1) {
    names = offered;
    marked = mark;
    const options = names.slice(0, SHOWN).map((name, index) => {
      /** @param {Event} event */
      const onmousedown = (event) => choose(name, event);
      const state = { id: `${id}-${index}`, "aria-selected": String(index === marked) };
      return html("div", { role: "option", class: "cut", onmousedown, ...state }, name);
    });
    const more = `and ${whole(names.length - options.length)} more`;
    fill(list, ...options, names.length > SHOWN && html("div", { class: "soft", inert: "" }, more));
    list.hidden = !names.length;
    box.setAttribute("aria-activedescendant", options[marked]?.id ?? "");
  }

  /** @param {string} name @param {Event} event */
  function choose(name, event) {
    event.preventDefault();
    event.stopImmediatePropagation();
    const isMarked = marked >= 0 || event.type === "mousedown";
    show([]);
    take(name, isMarked);
  }

  box.setAttribute("aria-controls", id);
  box.setAttribute("aria-autocomplete", "list");
  box.setAttribute("autocomplete", "off");
  box.addEventListener("input", () => show(offer()));
  box.addEventListener("blur", () => show([]));
  box.addEventListener("keydown", (event) => {
    const { key } = event;
    const count = Math.min(names.length, SHOWN);
    if (!count) return;
    if (key === "ArrowDown") {
      event.preventDefault();
      show(names, (marked + 1) % count);
    } else if (key === "ArrowUp") {
      event.preventDefault();
      show(names, marked > 0 ? marked - 1 : count - 1);
    } else if (key === "Escape") {
      // It closes the list alone, where the page would take it to clear the selection.
      event.preventDefault();
      event.stopImmediatePropagation();
      show([]);
    } else if (key === "Enter" || (key === "Tab" && !event.shiftKey)) {
      const first = key === "Tab" ? names[0] : undefined;
      const name = names[marked] ?? (meant ? meant() : first);
      if (name !== undefined) choose(name, event);
      else if (!meant) show([]);
    }
  });
  show([]);
  return list;
}
