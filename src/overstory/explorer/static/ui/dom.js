/** @file Make elements. Text only ever becomes text nodes, so none can be taken for markup. */

import { clipped } from "../core/words.js";

/**
 * @typedef {Node|string|false|null|undefined} Child
 * @typedef {Record<string, any>} Attributes A function is a listener, named as in `onclick`.
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function html(tag, attributes = {}, ...children) {
  return populate(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return populate(
    document.createElementNS("http://www.w3.org/2000/svg", tag),
    attributes,
    children,
  );
}

/**
 * Replace an element's children. Falsy ones are skipped, so a child can be conditional.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node|string)[]} */ (children.filter(Boolean)));
}

/**
 * @template {Element} Kind
 * @param {Kind} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
}

/**
 * @param {string} label
 * @param {(event: MouseEvent) => void} onclick
 * @param {Attributes} [attributes]
 */
export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/**
 * A paragraph in the muted style.
 * @param {...Child} children
 */
export function aside(...children) {
  return html("p", { class: "soft" }, ...children);
}

/**
 * @param {string} name
 * @param {[number, string][]} options
 * @param {number} chosen
 * @param {(value: number) => void} choose
 */
export function menu(name, options, chosen, choose) {
  const select = html(
    "select",
    { "aria-label": name, onchange: () => choose(Number(select.value)) },
    ...options.map(([value, label]) => html("option", { value }, label)),
  );
  select.value = String(chosen);
  return select;
}

/**
 * Buttons of which one is down.
 * @param {string[]} labels
 * @param {(at: number) => void} choose
 */
export function switcher(labels, choose) {
  const buttons = labels.map((label, index) =>
    button(label, () => {
      press(index);
      choose(index);
    }),
  );
  /** @param {number} down */
  function press(down) {
    for (const [index, choice] of buttons.entries()) choice.ariaPressed = String(index === down);
  }
  press(0);
  return html("span", { class: "group" }, ...buttons);
}

/**
 * The first few items, and a button for the rest.
 * @param {Element[]} items
 * @param {number} few
 */
export function shortList(items, few) {
  const shown = items.length > few + 1 ? few : items.length;
  const list = html("div", {}, ...items.slice(0, shown));
  if (shown === items.length) return [list];
  const showRest = () => {
    list.append(...items.slice(shown));
    moreButton.remove();
  };
  const moreButton = button(`Show ${items.length - shown} more`, showRest, { class: "plain soft" });
  return [list, moreButton];
}

/**
 * A button that stays down.
 * @param {string} label
 * @param {boolean} down
 * @param {(down: boolean) => void} choose
 */
export function toggle(label, down, choose) {
  const element = button(label, () => press(element.ariaPressed !== "true"));
  /** @param {boolean} pressed */
  function press(pressed) {
    element.ariaPressed = String(pressed);
    choose(pressed);
  }
  press(down);
  return element;
}

/** @param {string[]} header @param {string[][]} lines */
export function table(header, lines) {
  const headings = header.map((name) =>
    html("th", { scope: "col", title: name }, clipped(name, 40)),
  );
  const body = lines.map((line) => html("tr", {}, ...line.map((text) => html("td", {}, text))));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, ...headings)),
    html("tbody", {}, ...body),
  );
}

/**
 * Hand a file to the browser to save.
 * @param {Blob} content
 * @param {string} name
 */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
