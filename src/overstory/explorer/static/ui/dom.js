/** @file Make elements. Text only ever becomes text nodes, so none can be taken for markup. */

/**
 * @typedef {Node|string|false|null|undefined} Child
 * @typedef {Record<string, any>} Attributes A function is a listener, named as in `onclick`.
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} [attributes] @param {...Child} children
 */
export function html(tag, attributes = {}, ...children) {
  return dress(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} [attributes] @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {Element} element @param {...Child} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => !!child).map((child) => child || ""));
}

/**
 * @template {Element} Kind
 * @param {Kind} element @param {Attributes} attributes @param {Child[]} children
 */
function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
}

/** @param {string} label @param {(event: MouseEvent) => void} onclick @param {Attributes} [more] */
export function button(label, onclick, more = {}) {
  return html("button", { type: "button", onclick, ...more }, label);
}

/** @param {...Child} children */
export function aside(...children) {
  return html("p", { class: "soft" }, ...children);
}

/**
 * @param {string} name @param {[number, string][]} options @param {number} chosen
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

/** Buttons of which one is down. @param {string[]} labels @param {(at: number) => void} choose */
export function switcher(labels, choose) {
  const buttons = labels.map((label, at) =>
    button(label, () => {
      press(at);
      choose(at);
    }),
  );
  /** @param {number} down */
  function press(down) {
    for (const [at, one] of buttons.entries()) one.ariaPressed = String(at === down);
  }
  press(0);
  return html("span", { class: "group" }, ...buttons);
}

/** The first few items, and a button for the rest. @param {Element[]} items @param {number} few */
export function shortList(items, few) {
  const shown = items.length > few + 1 ? few : items.length;
  const list = html("div", {}, ...items.slice(0, shown));
  const more = button(
    `Show ${items.length - shown} more`,
    () => {
      list.append(...items.slice(shown));
      more.remove();
    },
    { class: "plain soft" },
  );
  return [list, items.length > shown && more];
}

/** A button that stays down. @param {string} label @param {boolean} down @param {(down: boolean) => void} choose */
export function toggle(label, down, choose) {
  const own = button(label, () => press(own.ariaPressed !== "true"));
  /** @param {boolean} wanted */
  function press(wanted) {
    own.ariaPressed = String(wanted);
    choose(wanted);
  }
  press(down);
  return own;
}
