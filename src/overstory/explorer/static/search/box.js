/** @file The search box. */

import { completion, matching } from "../ui/completion.js";
import { html } from "../ui/dom.js";
import { QueryError } from "./comparisons.js";
import { evaluate, searchable } from "./query.js";
import { nameInRule } from "./terms.js";

/** @import {Store} from "../core/store.js" */

/** @param {Store} store */
export function searchBox(store) {
  const said = html("p", { class: "said", role: "status" });
  const box = html("input", {
    type: "search",
    "aria-label": "Search",
    spellcheck: "false",
    placeholder: "Find rows: a word, or a > 5 and b = x",
  });
  const names = searchable(store.data).map((column) => column.name);
  /** What has been typed of a name, where a test starts. */
  const begun = () =>
    box.value
      .slice(0, box.selectionStart)
      .split(/\b(?:and|or|not)\s|[(&|~]/i)
      .at(-1)
      .trimStart();
  const list = completion(
    box,
    () => (begun() ? matching(names, begun().replace("`", "")) : []),
    (name) => {
      const end = box.selectionStart;
      box.setRangeText(`${nameInRule(name)} `, end - begun().length, end, "end");
      clearTimeout(timer);
      said.textContent = "";
    },
    false,
  );
  let timer = 0;
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(run, 300);
  });
  box.addEventListener("keydown", (event) => event.key === "Enter" && run());

  let running = false;
  store.watch(["selection"], () => {
    if (running) return;
    // A query that stayed in the box would seem to describe rows that were picked otherwise.
    clearTimeout(timer);
    box.value = said.textContent = "";
    box.ariaInvalid = "false";
  });

  function run() {
    const query = box.value.trim();
    clearTimeout(timer);
    [running, said.textContent, box.ariaInvalid] = [true, "", "false"];
    try {
      if (!query) return store.clear();
      const { mask, notes } = evaluate(store.data, query);
      store.select((row) => mask[row], `Search: ${query}`);
      if (!store.state.selection) notes.unshift("No row matches (0 rows).");
      said.textContent = notes.join(" ");
    } catch (error) {
      store.clear();
      if (!(error instanceof QueryError)) throw error;
      box.ariaInvalid = "true";
      said.textContent = `Not understood. ${error.message}`;
    } finally {
      running = false;
    }
  }

  return html(
    "div",
    { id: "search", class: "offering" },
    box,
    html("div", { class: "under" }, list, said),
  );
}
