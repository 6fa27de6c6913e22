/** @file Show a selection's rule, to be copied. */

import { percent, whole } from "../core/words.js";
import { comparableRows } from "../search/comparable_rows.js";
import { isSampled } from "../search/rule_sample.js";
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
    const isFromSample = data.isSample || isSampled(selection.rows, rest);
    const where = [
      "on rows that it did not learn from.",
      isFromSample && "It was learnt from a sample of the rows.",
    ];
    fill(box, ...describeRule(region.rule, region.query, region, sentences(where)));
    return box;
  }

  function find() {
    if (store.state.selection !== selection) return;
    const columns = data.columns.filter((column) => column.used);
    const { rest: comparable, kinds } = comparableRows(data, selection, rest);
    const rule = findRule(columns, selection, comparable);
    const size = whole(selection.rows.length + comparable.length);
    const among = kinds.length ? `the ${size} rows that ${kinds.join(" and ")}` : "";
    const cautions = [
      among && "Every selected row is one of those, so the others were left out.",
      rule.isFromSample &&
        `The search for a rule learnt from a sample of ${whole(rule.learntFrom)} rows.`,
      data.isSample && "The page holds a sample of the table.",
      data.absentColumns > 0 && "Only the columns that the page holds were tried.",
    ];
    if (!rule.terms.length) {
      const verdict = `No short rule fits these rows${among && `, among ${among}`}.`;
      return fill(box, aside(sentences([verdict, ...cautions])));
    }
    const text = rule.terms.map(asSearch).join(" and ");
    const query = rule.terms.map(asPandas).join(" and ");
    const where = `on ${among || "all the page's rows"}, of which it matches ${whole(rule.matched)}.`;
    fill(box, ...describeRule(text, query, rule, sentences([where, ...cautions])));
  }

  if (data.size < MANY_ROWS) find();
  else {
    fill(box, aside("Finding a rule…"));
    requestAnimationFrame(() => setTimeout(find, 20));
  }
  return box;
}

/** @param {(string|false)[]} parts */
function sentences(parts) {
  return parts.filter(Boolean).join(" ");
}

/**
 * @param {string} text
 * @param {string} query
 * @param {{precision?: number, recall?: number, baseline?: number, fits?: boolean}} figures
 *   A region has a rule only if it fits.
 * @param {string} where The rows on which the figures were measured, and any sentences after that.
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
      `Precision ${percent(precision)} against a baseline of ${percent(baseline)}, and recall ${percent(recall)}, ${where}`,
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
