/** @file Why a row or a selection is predicted as it is, and which columns set a row apart. */

import { accountOf, meanAccount, partsOf, slotOf } from "../core/reasons.js";
import { briefValue, clipped, counted, percent, rounded, whole } from "../core/words.js";
import { aside, html } from "../ui/dom.js";

/**
 * @import {Bars, Contributions, Data} from "../core/payload.js"
 * @import {Account, Part} from "../core/reasons.js"
 * @import {Store} from "../core/store.js"
 * @typedef {{label: string, value?: string, size: number, note: string, column: number}} Line
 */

const SHOWN = 7;
/** A value within so many standard deviations of usual sets no row apart. */
const ORDINARY = 1.5;
const UNTOLD = "The page says what is odd in a sample of the strange rows, and this is not one.";

/**
 * The reasons on one row's card. What makes a new row strange comes first.
 * @param {Store} store
 * @param {number} row
 */
export function rowReasons(store, row) {
  const { reasons, novel } = store.data;
  if (!reasons) return [];
  const { contributions, apart, refusal } = reasons;
  const sections = [];
  const isStrange = Boolean(novel?.[row]);
  if (apart && slotOf(apart, row) >= 0) sections.push(setApart(store, row, isStrange));
  else if (apart && isStrange) sections.push(aside(UNTOLD));
  if (contributions && slotOf(contributions, row) >= 0) sections.push(predicted(store, row));
  if (!sections.length && (contributions || apart)) {
    sections.push(
      aside(
        "The page holds the reasons of a sample of its rows, and this is not one. " +
          "In Python, explain(…).why has those of any row.",
      ),
    );
  }
  return refusal ? [...sections, aside(refusal)] : sections;
}

/** @param {Store} store @param {number} row */
function predicted(store, row) {
  const { contributions } = store.data.reasons;
  const account = accountOf(contributions, slotOf(contributions, row));
  const { classes, target, scale, source } = contributions;
  const total = amount(contributions, account.total);
  const label = clipped(classes[account.output] ?? "", 40);
  const outcome = classes.length ? `${label}, with ${scale} ${total}` : total;
  const lead = `${subject(store.data, target, classes.length ? "" : scale)}: ${outcome}.`;
  return html(
    "div",
    { id: "why" },
    html("h3", {}, "Why this prediction"),
    html("p", {}, lead),
    ...signedBars(store, accountLines(store.data, account, row)),
    aside(`${startsFrom(contributions, account)} ${source}`),
  );
}

/**
 * The mean contributions of the selected rows.
 * @param {Store} store
 */
export function meanReasons(store) {
  const contributions = store.data.reasons?.contributions;
  if (!contributions) return [];
  const { mask, rows } = store.state.selection;
  const account = meanAccount(contributions, mask);
  if (!account) return [aside("None of these rows is in the sample that has contributions.")];
  const { classes, target, scale, source, isCut, k } = contributions;
  const label = `“${clipped(classes[account.output] ?? "", 40)}”`;
  const total = amount(contributions, account.total);
  const lead = classes.length
    ? `Towards ${target} = ${label}: mean ${scale} ${total}.`
    : `${subject(store.data, target, scale)}: ${total} on average.`;
  const { held, averaged } = account;
  const notes = [
    held < rows.length && `From a random ${whole(held)} of these rows.`,
    averaged < held && `The mean is of the ${counted(averaged, "row")} predicted to be ${label}.`,
    store.data.targets[0]?.weights && "Rows count alike, whatever their weights.",
    isCut && `Only each row's ${k} largest are counted by column.`,
    startsFrom(contributions, account),
    source,
  ];
  const section = html(
    "div",
    { id: "why" },
    html("h3", {}, "Mean contributions"),
    html("p", {}, lead),
    ...signedBars(store, accountLines(store.data, account, -1)),
    aside(notes.filter(Boolean).join(" ")),
  );
  return [section];
}

/** @param {Store} store @param {number} row @param {boolean} isStrange */
function setApart(store, row, isStrange) {
  const { apart } = store.data.reasons;
  const parts = partsOf(apart, slotOf(apart, row)).filter(({ size }) => Math.abs(size) > ORDINARY);
  const lines = parts.map((part) => {
    const line = lineOf(store.data, apart, part, row, signed(part.size, 1));
    const usual = apart.usual[part.code];
    if (usual === null) return line;
    const text = typeof usual === "number" ? `mean ${rounded(usual)}` : `usually ${usual}`;
    return { ...line, value: `${line.value} (${clipped(text, 32)})`.trim() };
  });
  const cause = isStrange ? ", so the cause is their mix, or a column that is not here" : "";
  const note = lines.length
    ? "In standard deviations from the training rows' mean. A rare or new value counts as far."
    : `No column shown here is far from usual by itself${cause}.`;
  return html(
    "div",
    { id: "apart" },
    html("h3", {}, isStrange ? "Unlike the training rows" : "What sets it apart"),
    ...signedBars(store, lines),
    aside(note),
  );
}

/** What is predicted, in words. @param {Data} data @param {string} target @param {string} scale */
function subject(data, target, scale) {
  if (data.targets[0] && "survival" in data.targets[0]) return "Predicted risk (higher is sooner)";
  return scale === "raw score" ? `Raw score for ${target}` : `Predicted ${target}`;
}

/** @param {Contributions} contributions @param {number} value */
function amount({ scale }, value) {
  return scale === "probability" ? percent(value) : rounded(value);
}

/** @param {Contributions} contributions @param {Account} account */
function startsFrom(contributions, { baseline }) {
  const bars = contributions.scale === "probability" ? "Bars are percentage points," : "Bars are";
  return `${bars} added to a baseline of ${amount(contributions, baseline)}.`;
}

/** @param {number} size @param {number} [decimals] */
function signed(size, decimals) {
  const magnitude = Math.abs(size);
  const isFixed = decimals !== undefined && magnitude < 1000;
  return `${size < 0 ? "−" : "+"}${isFixed ? magnitude.toFixed(decimals) : rounded(magnitude)}`;
}

/**
 * The largest parts, and one line for the rest, so that the lines add up.
 * @param {Data} data
 * @param {Account} account
 * @param {number} row The row whose values to show, or -1.
 * @returns {Line[]}
 */
function accountLines(data, { parts, baseline, total }, row) {
  const { contributions } = data.reasons;
  const note = (/** @type {number} */ size) =>
    contributions.scale === "probability" ? signed(100 * size, 1) : signed(size);
  const shown = parts.length > SHOWN + 1 ? parts.slice(0, SHOWN) : parts;
  const lines = shown.map((part) => lineOf(data, contributions, part, row, note(part.size)));
  if (shown.length === parts.length && !contributions.isCut) return lines;
  const rest = shown.reduce((left, { size }) => left - size, total - baseline);
  return [...lines, { label: "other columns", size: rest, note: note(rest), column: -1 }];
}

/**
 * @param {Data} data
 * @param {Bars} bars
 * @param {Part} part
 * @param {number} row
 * @param {string} note
 * @returns {Line}
 */
function lineOf(data, bars, { code, size }, row, note) {
  const column = bars.columns[code];
  const hasValue = row >= 0 && column >= 0 && !data.columns[column].prose;
  const value = hasValue ? briefValue(data.columns[column], row) || "missing" : "";
  return { label: bars.names[code], value, size, note, column };
}

/**
 * Bars to either side of one axis. A click on one colours the map by its column.
 * @param {Store} store
 * @param {Line[]} lines
 */
function signedBars(store, lines) {
  const sizes = lines.map(({ size }) => size);
  const least = Math.min(0, ...sizes);
  const span = Math.max(0, ...sizes) - least || 1;
  return lines.map(({ label, value, size, note, column }) => {
    const left = (100 * (Math.min(size, 0) - least)) / span;
    const style = `margin-left:${left}%;width:${(100 * Math.abs(size)) / span}%`;
    const attributes = {
      type: "button",
      class: "plain ranked reason",
      title: value ? `${label}: ${value}` : label,
      disabled: column < 0,
      onclick: () => store.set({ colour: column }),
    };
    return html(
      "button",
      attributes,
      html(
        "span",
        { class: "named" },
        html("span", { class: "cut" }, label),
        value && html("span", { class: "cut soft" }, value),
      ),
      html("span", {}, html("span", { class: size < 0 ? "meter down" : "meter up", style })),
      html("span", {}, note),
    );
  });
}
