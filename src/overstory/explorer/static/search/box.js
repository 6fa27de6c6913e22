/** @file The search box. */

import { counted } from "../core/words.js";
import { completion } from "../ui/completion.js";
import { fill, html } from "../ui/dom.js";
import { QueryError } from "./comparisons.js";
import { sizeOf } from "./masks.js";
import { evaluate, searchable } from "./query.js";
import { suggestionsFor } from "./suggestions.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 */

/** The milliseconds after a key at which what has been typed is tried. */
const PAUSE = 300;

/** @param {Store} store */
export function searchBox(store) {
  const { data, state } = store;
  const message = html("p", { class: "message", role: "status" });
  const box = html("input", {
    type: "search",
    "aria-label": "Search",
    spellcheck: "false",
    autocapitalize: "off",
    placeholder: "Find rows: a word, or a > 5 and b = x",
  });
  const suggestions = () =>
    suggestionsFor(searchable(data), box.value.slice(0, box.selectionStart));
  const list = completion(box, () => suggestions().offered, complete);
  const element = html(
    "div",
    { id: "search", class: "offering" },
    box,
    html("div", { class: "under" }, list, message),
  );
  let timer = 0;
  let isRunning = false;
  /** Rows that were picked by hand could not be typed again, so only Enter replaces them. */
  const isPicked = () => Boolean(state.selection) && !state.selection.query;

  /** @param {Uint8Array|null} mask */
  function isSelected(mask) {
    const selected = state.selection.mask;
    return mask?.every((passes, row) => passes === selected[row]);
  }

  /** @param {string} choice */
  function complete(choice) {
    const { replaced, written } = suggestions();
    const caret = box.selectionStart;
    const text = written(choice);
    const isWord = text.startsWith('"');
    // A word brings its own closing quote, in place of any that is already there.
    const end = caret + Number(isWord && /^["'”’]/.test(box.value.slice(caret)));
    box.setRangeText(text, caret - replaced, end, "end");
    if (isWord) return run(false);
    clearTimeout(timer);
    say([]);
  }

  /** @param {string[]} lines @param {boolean} isRefusal */
  function say(lines, isRefusal = false) {
    fill(message, ...lines.map((line) => html("span", {}, `${line} `)));
    box.ariaInvalid = String(isRefusal);
    element.classList.remove("read");
    if (lines.length) keepOffFindings(message);
  }

  /** @param {boolean} isEntered Whether Enter was pressed. Otherwise it may be half typed. */
  function run(isEntered) {
    clearTimeout(timer);
    const query = box.value.trim();
    const { mask, notes } = query ? attempt(data, query) : { mask: null, notes: [] };
    const count = mask ? sizeOf(mask) : 0;
    const isRefusal = Boolean(query) && !mask;
    if (mask && !count) notes.unshift("No row matches (0 rows).");

    const isKept = isPicked() ? !(isEntered && count) : isRefusal && !isEntered;
    if (isKept && query && state.selection) {
      if (count)
        notes.unshift(`Press Enter to select ${counted(count, "row")} in place of those selected.`);
      else notes.push("The selection is as it was.");
    }
    if (count && !isKept && notes.length) notes.unshift(`Found ${counted(count, "row")}.`);
    say(notes, isRefusal);
    if (isKept || (query === state.selection?.query && isSelected(mask))) return;
    isRunning = true;
    try {
      if (count) store.select((row) => mask[row], `Search: ${query}`, false, { query });
      else if (state.selection) store.clear();
    } finally {
      isRunning = false;
    }
  }

  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => run(false), PAUSE);
  });
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.isComposing) run(true);
    if (event.key === "Escape" && box.value && isPicked()) {
      // This gives up the search, and not the rows that it would have replaced.
      event.stopPropagation();
      box.value = "";
      run(false);
    }
  });
  // The message lies over the page, so it makes way once the user has moved on.
  for (const type of ["pointerdown", "focusin"]) {
    addEventListener(type, ({ target }) => {
      element.classList.toggle("read", !element.contains(/** @type {Node} */ (target)));
    });
  }

  store.watch(["selection"], () => {
    if (isRunning) return;
    clearTimeout(timer);
    // Any other query that stayed in the box would seem to describe the selected rows.
    box.value = state.selection?.query ?? "";
    say(box.value ? attempt(data, box.value).notes : []);
  });
  store.watch(["names"], () => {
    if (!state.selection?.query) return;
    // A search for a region's old name no longer finds its rows.
    const { query, ...selection } = state.selection;
    if (!isSelected(attempt(data, query).mask)) store.set({ selection });
  });
  return element;
}

/**
 * Move a message to the left of the findings, where the answer to the search is, if there is room.
 * @param {HTMLElement} message
 */
function keepOffFindings(message) {
  const { left, right } = message.parentElement.getBoundingClientRect();
  const overlap = right - (document.getElementById("side")?.getBoundingClientRect().left ?? right);
  message.style.translate = overlap > 0 && overlap < left ? `${-overlap}px` : "";
}

/**
 * As `evaluate`, but a search that is not understood has no mask, and its note says why.
 * @param {Data} data
 * @param {string} query
 * @returns {{mask: Uint8Array|null, notes: string[]}}
 */
function attempt(data, query) {
  try {
    return evaluate(data, query);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    return { mask: null, notes: [`Not understood. ${error.message}`] };
  }
}
