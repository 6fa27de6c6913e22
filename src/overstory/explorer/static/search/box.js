/** @file The search box. */

import { completion } from "../ui/completion.js";
import { html } from "../ui/dom.js";
import { QueryError } from "./comparisons.js";
import { evaluate, searchable } from "./query.js";
import { suggestionsFor } from "./suggestions.js";

/** @import {Store} from "../core/store.js" */

/** @param {Store} store */
export function searchBox(store) {
  const message = html("p", { class: "message", role: "status" });
  const box = html("input", {
    type: "search",
    "aria-label": "Search",
    spellcheck: "false",
    placeholder: "Find rows: a word, or a > 5 and b = x",
  });
  const columns = searchable(store.data);
  const suggestions = () => suggestionsFor(columns, box.value.slice(0, box.selectionStart));
  let timer = 0;
  const offer = () => suggestions().offered;
  /** @param {string} choice */
  function complete(choice) {
    const { replaced, written } = suggestions();
    const caret = box.selectionStart;
    const text = written(choice);
    const isWord = text.startsWith('"');
    // A word brings its own closing quote, in place of any that is already there.
    const end = caret + Number(isWord && /^["'”’]/.test(box.value.slice(caret)));
    box.setRangeText(text, caret - replaced, end, "end");
    if (isWord) return run();
    clearTimeout(timer);
    message.textContent = "";
  }
  const list = completion(box, offer, complete, false);
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(run, 300);
  });
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter") run();
  });

  let running = false;
  store.watch(["selection"], () => {
    if (running) return;
    // A query that stayed in the box would seem to describe rows that were picked otherwise.
    clearTimeout(timer);
    box.value = "";
    message.textContent = "";
    box.ariaInvalid = "false";
  });

  function run() {
    const query = box.value.trim();
    clearTimeout(timer);
    running = true;
    message.textContent = "";
    box.ariaInvalid = "false";
    try {
      if (!query) return store.clear();
      const { mask, notes } = evaluate(store.data, query);
      store.select((row) => mask[row], `Search: ${query}`, false, { query });
      if (!store.state.selection) notes.unshift("No row matches (0 rows).");
      message.textContent = notes.join(" ");
    } catch (error) {
      store.clear();
      if (!(error instanceof QueryError)) throw error;
      box.ariaInvalid = "true";
      message.textContent = `Not understood. ${error.message}`;
    } finally {
      running = false;
    }
  }

  return html(
    "div",
    { id: "search", class: "offering" },
    box,
    html("div", { class: "under" }, list, message),
  );
}
