/** @file Select rows by typing a word, or a comparison such as `age > 60`. */

import { html } from "./dom.js";

/**
 * @import {Column, Data} from "./payload.js"
 * @import {Store} from "./store.js"
 */

/** @type {Record<string, (a: number|string, b: number|string) => boolean>} */
const SIGNS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};

/** @param {Store} store */
export function searchBox(store) {
  const said = html("span", { class: "soft", role: "status" });
  let timer = 0;
  const box = html("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: "Find rows: a word, or column > 5",
    oninput: () => {
      clearTimeout(timer);
      timer = setTimeout(run, 250);
    },
    onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && run(),
  });
  function run() {
    clearTimeout(timer);
    const query = box.value.trim();
    if (query)
      store.select(comparison(store.data, query) ?? mention(store.data, query), `Search: ${query}`);
    else store.clear();
    said.textContent = query && !store.state.selection ? "No row matches" : "";
  }
  return html("label", {}, said, box);
}

/** @param {Data} data @param {string} query @returns {((row: number) => boolean)|undefined} */
function comparison(data, query) {
  /** @type {Column[]} */
  const columns = [...data.columns, { name: "row", kind: "number", values: data.rowNumbers }];
  for (const sign of query.matchAll(/[<>!]=|[<>=]/g)) {
    const name = query.slice(0, sign.index).trim();
    const column =
      columns.find((one) => one.name === name) ??
      columns.find((one) => one.name.toLowerCase() === name.toLowerCase());
    const text = query
      .slice(sign.index + sign[0].length)
      .trim()
      .toLowerCase();
    if (column && text) return compare(column, SIGNS[sign[0]], text);
  }
}

/** @param {Column} column @param {(a: number|string, b: number|string) => boolean} holds @param {string} text */
function compare({ kind, levels, values }, holds, text) {
  let wanted = Number(text);
  if (levels) {
    const chosen = levels.map((level) =>
      Number.isNaN(wanted + Number(level))
        ? holds(level.toLowerCase(), text)
        : holds(Number(level), wanted),
    );
    return (/** @type {number} */ row) => chosen[values[row]] ?? false;
  }
  if (kind === "date")
    wanted = Date.parse(text.includes(":") ? `${text.replace(" ", "T").toUpperCase()}Z` : text);
  if (values instanceof Float32Array) wanted = Math.fround(wanted);
  return (/** @type {number} */ row) =>
    !Number.isNaN(values[row] + wanted) && holds(values[row], wanted);
}

/** Rows whose text holds the query, or that have it as a number. @param {Data} data @param {string} query */
function mention(data, query) {
  const found = new Uint8Array(data.size);
  const [text, number] = [query.toLowerCase(), Number(query)];
  for (const { levels, values, derived } of data.columns) {
    const chosen = levels?.map((level) => level.toLowerCase().includes(text));
    if (derived || (chosen ? !chosen.includes(true) : Number.isNaN(number))) continue;
    for (let row = 0; row < data.size; row++) {
      if (chosen ? chosen[values[row]] : values[row] === number) found[row] = 1;
    }
  }
  return (/** @type {number} */ row) => found[row] === 1;
}
