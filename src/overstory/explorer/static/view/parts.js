/** @file Keep the store's selection, colour and theme in the view. */

import { decodeRows, encodeRows } from "../core/row_sets.js";
import { regionsAt } from "../core/store.js";
import { ViewError } from "../core/view.js";
import { QueryError } from "../search/comparisons.js";
import { evaluate } from "../search/query.js";

/** @import {Selection, Store} from "../core/store.js" */

const NO_COLOUR = "(nothing)";

/** @param {Store} store */
export function keepSelection(store) {
  /** @type {WeakMap<Selection, string>} A large selection is written only once. */
  const texts = new WeakMap();
  store.keep(["selection"], {
    name: "select",
    save() {
      const { selection } = store.state;
      if (!selection) return "";
      if (selection.query) return `search:${selection.query}`;
      if (selection.region !== undefined) return `region:${selection.region}`;
      if (selection.subregion !== undefined) return `subregion:${selection.subregion}`;
      if (!texts.has(selection)) {
        texts.set(
          selection,
          `rows:${encodeRows(selection.rows, store.data.size)}:${selection.why}`,
        );
      }
      return texts.get(selection);
    },
    restore: (text) => (text ? select(store, ...splitOnce(text)) : store.clear()),
  });
}

/** @param {string} text @returns {[string, string]} */
function splitOnce(text) {
  const [head, ...rest] = text.split(":");
  return [head, rest.join(":")];
}

/** @param {Store} store @param {string} kind @param {string} text */
function select(store, kind, text) {
  const { data } = store;
  if (kind === "search") return search(store, text);
  if (kind === "rows") {
    const [encoded, why] = splitOnce(text);
    const mask = new Uint8Array(data.size);
    for (const row of decodeRows(encoded, data.size)) mask[row] = 1;
    return store.select((row) => mask[row], why || "From the address");
  }
  const isRegion = kind === "region" || kind === "subregion";
  if (!isRegion || !/^\d+$/.test(text) || Number(text) >= regionsAt(data, kind).regions.length) {
    throw new ViewError("The address names a selection that this page does not have.");
  }
  store.selectRegion(Number(text), false, kind);
}

/** @param {Store} store @param {string} query */
function search(store, query) {
  try {
    const { mask } = evaluate(store.data, query);
    store.select((row) => mask[row], `Search: ${query}`, false, { query });
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new ViewError(`The address's search was not understood. ${error.message}`);
  }
  if (!store.state.selection) throw new ViewError(`No row matches the search “${query}”.`);
}

/** @param {Store} store */
export function keepColour(store) {
  const { data, state } = store;
  store.keep(["colour"], {
    name: "color",
    suitsAnyPage: true,
    save: () =>
      state.colour === data.colour ? "" : (data.columns[state.colour]?.name ?? NO_COLOUR),
    restore(name) {
      const colour = name ? data.columns.findIndex((column) => column.name === name) : data.colour;
      if (name && colour < 0 && name !== NO_COLOUR) {
        throw new ViewError(`This page has no column “${name}” to colour by.`);
      }
      store.set({ colour });
    },
  });
}

/**
 * The theme is the system's until a person chooses the other.
 * @param {Store} store
 */
export function keepTheme(store) {
  const { state } = store;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  prefersDark.addEventListener("change", () => store.set({ dark: prefersDark.matches }));
  store.set({ dark: prefersDark.matches });
  store.watch(["dark"], () => {
    document.documentElement.dataset.theme = themeOf(store);
  });
  store.keep(["dark"], {
    name: "theme",
    suitsAnyPage: true,
    save: () => (state.dark === prefersDark.matches ? "" : themeOf(store)),
    restore: (theme) => store.set({ dark: theme ? theme === "dark" : prefersDark.matches }),
  });
}

/** @param {Store} store */
export function themeOf({ state }) {
  return state.dark ? "dark" : "light";
}
