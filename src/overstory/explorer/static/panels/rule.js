/** @file Show a selection's rule, to be copied. */

import { percent, whole } from "../core/words.js";
import { findRule } from "../search/rule_search.js";
import { written } from "../search/terms.js";
import { aside, button, fill, html } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

const [COLUMNS_TRIED, FEWEST_ROWS, FITS] = [24, 3, 0.75];
/** Past this many rows, the map is painted before the rule is sought. */
const MANY_ROWS = 20_000;

/** @param {Store} store @param {number[]} order The columns that differ, most first. @param {Int32Array} rest */
export function ruleBox(store, order, rest) {
  const { data } = store;
  const { selection } = store.state;
  if (selection.rows.length < FEWEST_ROWS || !rest.length) return null;
  const box = html("div", { id: "rule" });
  const region = data.regions[selection.region];
  if (region?.rule) {
    fill(box, ...shown(region.rule, region.query, region, "on rows that it did not learn from"));
    return box;
  }

  function find() {
    if (store.state.selection !== selection) return;
    const columns = order.map((at) => data.columns[at]).filter((column) => column.used);
    const found = findRule(columns.slice(0, COLUMNS_TRIED), selection, rest);
    const [text, query] = [false, true].map((pandas) =>
      found.terms.map((term) => written(term, pandas)).join(" and "),
    );
    const where = `on all the page's rows, of which it matches ${whole(found.matched)}`;
    fill(
      box,
      ...(text ? shown(text, query, found, where) : [aside("No short rule fits these rows.")]),
    );
  }

  if (data.size < MANY_ROWS) find();
  else {
    fill(box, aside("Finding a rule…"));
    requestAnimationFrame(() => setTimeout(find, 20));
  }
  return box;
}

/** @param {string} text @param {string} query @param {{precision: number, recall: number}} figures @param {string} where */
function shown(text, query, { precision, recall }, where) {
  const fits = (2 * precision * recall) / (precision + recall) >= FITS;
  return [
    html("h3", {}, fits ? "A rule for them" : "No short rule fits well. The nearest is"),
    html("code", {}, text),
    html(
      "p",
      {
        class: "soft",
        title:
          "Precision: the share of its matches that are selected. Recall: the share of the selection that it matches.",
      },
      `Precision ${percent(precision)}, recall ${percent(recall)}, ${where}.`,
    ),
    html("div", { class: "bar" }, copier("Copy text", text), copier("Copy pandas query", query)),
  ];
}

/** @param {string} label @param {string} text */
function copier(label, text) {
  const copy = button(
    label,
    async () => {
      const done = await navigator.clipboard?.writeText(text).then(
        () => true,
        () => false,
      );
      copy.textContent = done || copiedInFrame(text) ? "Copied" : "Could not copy";
      setTimeout(() => fill(copy, label), 1500);
    },
    { title: text },
  );
  return copy;
}

/** A notebook's frame may not use the clipboard, but may copy what is selected. @param {string} text */
function copiedInFrame(text) {
  const area = html("textarea", { style: "position:fixed;opacity:0" }, text);
  document.body.append(area);
  area.select();
  const done = document.execCommand("copy");
  area.remove();
  return done;
}
