/** @file The panel for the block or link that was clicked. */

import { counted, percent, rankName, whole } from "../core/words.js";
import { aside, button, fill, html, menu } from "../ui/dom.js";
import { saveButtons } from "../ui/picture.js";
import { classInWords, routedRows, sampleInWords } from "./counted.js";
import { iceCurves } from "./curves.js";
import { OTHERS } from "./folding.js";
import { otherFeatures } from "./others.js";
import { thresholds } from "./thresholds.js";
import { tellingWords, wordLists } from "./words.js";

/**
 * @import {Paths} from "./flows.js"
 * @import {Feature} from "../core/payload.js"
 * @import {Focus, Store} from "../core/store.js"
 */

/** @param {Store} store @param {Paths} paths */
export function detailsPanel(store, paths) {
  const panel = html("section", { id: "details" });
  store.watch(["focus", "dark"], () => {
    const { focus } = store.state;
    panel.hidden = !focus;
    if (!focus) return;
    const [name, contents] = described(store, paths, focus);
    const close = button("Close", () => store.set({ focus: null, passes: null }));
    const heading = html("div", { class: "bar" }, html("h2", { class: "grow" }, name), close);
    fill(panel, heading, ...contents);
  });
  return panel;
}

/**
 * The name of what is in focus, and what to show of it.
 * @param {Store} store
 * @param {Paths} paths
 * @param {Focus} focus
 * @returns {[string, Element[]]}
 */
function described(store, paths, focus) {
  const rank = rankName(focus.rank);
  if (focus.source === OTHERS) return [`Others, ${rank}`, otherFeatures(store, paths, focus)];
  const source = paths.forest.features[focus.source];
  if (focus.target === undefined) {
    const contents = wordLists(source)
      ? tellingWords(paths, focus)
      : thresholds(store.data, paths, focus);
    return [`${source.name}, ${rank}`, contents];
  }
  const target = paths.forest.features[focus.target];
  const name = `${source.name} → ${target?.name ?? "leaf"}, from ${rank}`;
  return [name, [...linkRows(store, name), linkCurves(store, source, target)]];
}

/**
 * Count the rows that take the link in focus, and offer to select them.
 * @param {Store} store
 * @param {string} name
 */
function linkRows(store, name) {
  const { data } = store;
  const { passes, selection, focus } = store.state;
  const takes = (/** @type {number} */ row) =>
    passes[row] > 0 && (!selection || selection.mask[row] > 0);
  const count = passes.filter((_, row) => takes(row)).length;
  const { nRows, nRouted } = routedRows(store);
  if (!nRouted) return [aside(sampleInWords(store))];
  const isSampled = nRouted < nRows;
  const noun = selection ? "selected row" : "row";
  const sample = `a random ${counted(nRouted, noun)}`;
  const rows = isSampled
    ? `${whole(count)} of ${sample} (${percent(count / nRouted)})`
    : counted(count, noun);
  const towards =
    focus.predicted < 0 ? "" : ` on the way to ${classInWords(data.forest, focus.predicted)}`;
  const sentences = [
    `Taken by ${rows}${towards}, in at least one tree.`,
    isSampled
      ? `The page does not hold the paths of the other ${whole(nRows - nRouted)}.`
      : sampleInWords(store),
    data.maps.length && "On the map, rows are stronger the more trees send them this way.",
  ];
  const why = `Through ${name}${towards}${isSampled ? `, among ${sample}` : ""}`;
  const label = isSampled ? `Select these ${whole(count)}` : "Select these rows";
  return [
    aside(sentences.filter(Boolean).join(" ")),
    count > 0 && button(label, () => store.select(takes, why)),
  ];
}

/**
 * The ICE curves of one of a link's features, coloured by the other.
 * @param {Store} store
 * @param {Feature} source
 * @param {Feature|undefined} target
 */
function linkCurves(store, source, target) {
  const { classes } = store.data.forest;
  const holder = html("div");
  /** @param {Feature} varied @param {Feature|undefined} colouredBy @param {number} wanted */
  function show(varied, colouredBy, wanted) {
    const { outputs, liveliest } = varied.curves;
    const output = outputs.includes(wanted) ? wanted : liveliest;
    const { chart, gist } = iceCurves(store, varied, colouredBy, output);
    /** @type {[number, string][]} */
    const options = outputs.map((code) => [code, classes[code]]);
    const canSwap = colouredBy?.curves && colouredBy !== varied;
    const controls = html(
      "div",
      { class: "bar soft" },
      outputs.length > 1 &&
        menu("Output", options, output, (code) => show(varied, colouredBy, code)),
      canSwap &&
        button("Swap", () => show(colouredBy, varied, wanted), { title: "Vary the other feature" }),
      saveButtons("curves", () => chart),
    );
    const lacksClass = wanted >= 0 && wanted !== output;
    const caution = `The page has no room for the curves of ${classes[wanted]}.`;
    fill(holder, lacksClass && aside(`${caution} These are of the class that moves most.`));
    holder.append(gist, controls, chart);
  }
  const { predicted } = store.state.focus;
  if (source.curves) show(source, target, predicted);
  else if (target?.curves) show(target, source, predicted);
  else if (wordLists(source))
    fill(holder, aside("Text has no curves. Click its block for its words."));
  else fill(holder, aside("The page holds no curves for these features."));
  return holder;
}
