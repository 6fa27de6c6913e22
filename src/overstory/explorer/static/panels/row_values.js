/** @file Every value of one row, in full. */

import { byImportance } from "../core/columns.js";
import { briefValue, counted, valueText, whole } from "../core/words.js";
import { aside, button, fill, html } from "../ui/dom.js";

/** @import {Column, Data} from "../core/payload.js" */

/** With more than `MANY` values, the first `FEW` are shown until a person asks for more. */
const [FEW, MANY] = [8, 20];

/** What was asked of one row's values holds for the next row's. */
const wanted = { showsAll: false, filter: "" };

/**
 * The terms and descriptions of a list of values.
 * @param {Column[]} columns
 * @param {number} row
 */
export function valuePairs(columns, row) {
  return columns.flatMap((column) => {
    // A prediction's last digits mean nothing.
    const text = (column.derived && column.kind === "number" ? briefValue : valueText)(column, row);
    const value = text || html("i", { class: "soft" }, column.derived ? "none" : "missing");
    return [html("dt", {}, column.name), html("dd", { dir: "auto" }, value)];
  });
}

/**
 * A row's values, the most important first, and then what the model made of it. Free text is left
 * to `wholeTexts`, unless the filter asks for it.
 * @param {Data} data
 * @param {number} row
 */
export function rowValues(data, row) {
  const columns = byImportance(data).map((position) => data.columns[position]);
  const derived = data.columns.filter((column) => column.derived);
  const plain = columns.filter((column) => !column.prose);
  const isLong = plain.length > MANY;
  const list = html("dl");
  const fromModel = html("div");
  const status = html("span", { class: "soft grow", role: "status" });
  const more = button("", () => change({ showsAll: !wanted.showsAll }), { class: "plain soft" });
  const filter = html("input", {
    type: "search",
    placeholder: "Name or value",
    "aria-label": "Filter the row's values",
    value: wanted.filter,
    oninput: () => change({ filter: filter.value }),
    // Escape empties the box, and must not close the card too.
    onkeydown: (/** @type {KeyboardEvent} */ event) => filter.value && event.stopPropagation(),
  });

  /** @param {Partial<typeof wanted>} wish */
  function change(wish) {
    Object.assign(wanted, wish);
    const typed = isLong ? wanted.filter.trim() : "";
    const isWhole = !isLong || wanted.showsAll;
    const shown = typed ? matching(columns, row, typed) : plain.slice(0, isWhole ? undefined : FEW);
    const made = typed ? matching(derived, row, typed) : isWhole ? derived : [];
    fill(list, ...valuePairs(shown, row));
    fromModel.hidden = !made.length;
    fill(fromModel, html("h3", {}, "From the model"), html("dl", {}, ...valuePairs(made, row)));
    more.hidden = Boolean(typed);
    more.textContent = wanted.showsAll ? "Show fewer" : "Show all";
    const total = typed ? columns.length : plain.length;
    status.textContent = isLong ? `${whole(shown.length)} of ${whole(total)}` : "";
  }

  change({});
  const heading = html("h3", {}, "Values");
  return html(
    "div",
    { id: "values" },
    html("div", { class: "bar" }, heading, status, isLong && more, isLong && filter),
    list,
    fromModel,
    data.absentColumns > 0 && aside(absentInWords(data.absentColumns)),
  );
}

/**
 * The columns whose name or value holds some text. One with just that name comes first.
 * @param {Column[]} columns
 * @param {number} row
 * @param {string} typed
 */
function matching(columns, row, typed) {
  const sought = typed.toLowerCase();
  const holds = (/** @type {string} */ text) => text.toLowerCase().includes(sought);
  return [
    ...new Set([
      ...columns.filter(({ name }) => name.toLowerCase() === sought),
      ...columns.filter(({ name }) => holds(name)),
      ...columns.filter((column) => holds(valueText(column, row))),
    ]),
  ];
}

/** @param {number} count */
function absentInWords(count) {
  return (
    `The table has ${counted(count, "more column")}, hidden or with no room in this page. ` +
    "To make room for a column, name it with --show, or show= in Python."
  );
}
