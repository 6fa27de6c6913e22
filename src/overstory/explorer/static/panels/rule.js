/** @file Show a selection's rule, to be copied. */

import { percent, whole } from "../core/words.js";
import { findRule } from "../search/rule_search.js";
import { asPandas, asSearch } from "../search/terms.js";
import { aside, button, fill, html } from "../ui/dom.js";

/** @import {Store} from "../core/store.js" */

const FEWEST_ROWS = 3;
/** Past this many rows, the map is painted before the rule is sought. */
const MANY_ROWS = 20_000;

/**
 * @param {Store} store
 * @param {Int32Array} rest
 */
export function ruleBox(store, rest) {
  const { data } = store;
  const { selection } = store.state;
  if (selection.rows.length < FEWEST_ROWS || !rest.length) return null;
  const box = html("div", { id: "rule" });
  const region = store.selectedRegion();
  if (region?.rule) {
    fill(
      box,
      ...describeRule(region.rule, region.query, region, "on rows that it did not learn from"),
    );
    return box;
  }

  function find() {
    if (store.state.selection !== selection) return;
    const columns = data.columns.filter((column) => column.used);
    const rule = findRule(columns, selection, rest);
    if (!rule.terms.length) return fill(box, aside("No short rule fits these rows."));
    const text = rule.terms.map(asSearch).join(" and ");
    const query = rule.terms.map(asPandas).join(" and ");
    const where = `on all the page's rows, of which it matches ${whole(rule.matched)}`;
    fill(box, ...describeRule(text, query, rule, where));
  }

  if (data.size < MANY_ROWS) find();
  else {
    fill(box, aside("Finding a rule…"));
    requestAnimationFrame(() => setTimeout(find, 20));
  }
  return box;
}

/**
 * @param {string} text
 * @param {string} query
 * @param {{precision?: number, recall?: number, baseline?: number, fits?: boolean}} figures
 *   A region has a rule only if it fits.
 * @param {string} where The rows on which the figures were measured.
 */
function describeRule(text, query, { precision, recall, baseline, fits = true }, where) {
  return [
    html("h3", {}, fits ? "A rule for them" : "No short rule fits well. The nearest is"),
    html("code", {}, text),
    html(
      "p",
      {
        class: "soft",
        title:
          "Precision: the share of its matches that are selected. Baseline: the precision of matching every row. Recall: the share of the selection that it matches.",
      },
      `Precision ${percent(precision)} against a baseline of ${percent(baseline)}, and recall ${percent(recall)}, ${where}.`,
    ),
    html("div", { class: "bar" }, copier("Copy text", text), copier("Copy pandas query", query)),
  ];
}

/** @param {string} label @param {string} text */
function copier(label, text) {
  async function onclick() {
    const copied = (await copiedToClipboard(text)) || copiedInFrame(text);
    copyButton.textContent = copied ? "Copied" : "Could not copy";
    setTimeout(() => fill(copyButton, label), 1500);
  }
  const copyButton = button(label, onclick, { title: text });
  return copyButton;
}

/** @param {string} text */
async function copiedToClipboard(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * A notebook's frame may not use the clipboard, but may copy what is selected.
 * @param {string} text
 */
function copiedInFrame(text) {
  const area = html("textarea", { style: "position:fixed;opacity:0" }, text);
  document.body.append(area);
  area.select();
  const done = document.execCommand("copy");
  area.remove();
  return done;
}
