/** @file The card that holds the maps, their controls and their legend. */

import { colouring } from "../core/colours.js";
import { byImportance, range } from "../core/columns.js";
import { HELD_OUT, UNLABELLED } from "../core/payload.js";
import { whole } from "../core/words.js";
import { completion, matching } from "../ui/completion.js";
import { button, fill, html, menu, switcher, toggle } from "../ui/dom.js";
import { legend } from "../ui/legend.js";
import { saveButtons } from "../ui/picture.js";
import { listen } from "./gestures.js";
import { Pane } from "./pane.js";
import { poster } from "./poster.js";
import { DIAMOND, packed } from "./raster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** With more columns than this, a box helps to find one. */
const MANY_COLUMNS = 25;
/** From this many rows, contours are shown at first. */
const CROWDED = 30_000;
/** A selection of no more rows than this has its points ringed. */
const FEW_ROWS = 12;

/** @param {Store} store */
export function mapsCard(store) {
  const { data, state } = store;
  const panes = data.maps.map((map) => new Pane(map));
  const panesAcross = panes.length <= 2 ? panes.length : Math.min(Math.ceil(panes.length / 2), 4);
  const holder = html(
    "div",
    {
      class: "panes",
      "data-tool": "lasso",
      style: `--across:${panesAcross}`,
    },
    ...panes.map((pane) => pane.element),
  );
  for (let index = panes.length; index % panesAcross; index++) {
    holder.append(html("div", { class: "pane" }));
  }
  for (const pane of panes) listen(pane, panes, store, () => holder.dataset.tool);

  const colourMenu = menu("Colour by", colourOptions(store), state.colour, (colour) =>
    store.set({ colour }),
  );
  const key = html("div", { id: "legend", role: "group", "aria-label": "Legend" });
  /** @type {Colouring} */
  let colours;
  store.watch(["colour", "dark"], () => {
    colours = colouring(data, state.colour, state.dark);
    colourMenu.value = String(state.colour);
    fill(key, ...legend(colours, store), ...roleKeys(store));
    for (const pane of panes) pane.setLabels(data, colours);
  });
  store.watch(["colour", "dark", "selection", "passes"], () => {
    const paint = painted(store, colours, panes[0].camera.cloud.rows);
    for (const pane of panes) {
      pane.paint = paint;
      pane.refresh();
    }
  });

  const tools = ["Lasso", "Move"];
  if (panes.some((pane) => pane.camera.is3d)) tools.push("Turn");
  /** @param {(pane: Pane) => void} change */
  function onPanes(change) {
    for (const pane of panes) {
      change(pane);
      pane.refresh();
    }
  }
  /** @param {"names"|"contours"} layer @returns {(shown: boolean) => void} */
  const show = (layer) => (shown) =>
    onPanes((pane) => {
      pane.shows[layer] = shown;
    });
  /** @param {string} sign @param {string} label @param {number} factor */
  const zoom = (sign, label, factor) =>
    button(sign, () => onPanes((pane) => pane.camera.magnify(factor)), { "aria-label": label });
  const bar = html(
    "div",
    { class: "bar" },
    html("label", {}, html("h2", {}, "Colour"), colourMenu),
    data.columns.length > MANY_COLUMNS && columnFinder(store),
    html("span", { class: "grow" }),
    html(
      "span",
      { class: "group" },
      toggle("Names", true, show("names")),
      data.maps[0].axes.length === 2 && toggle("Contours", data.size >= CROWDED, show("contours")),
    ),
    switcher(tools, (index) => {
      holder.dataset.tool = tools[index].toLowerCase();
    }),
    html(
      "span",
      { class: "group" },
      zoom("+", "Zoom in", 1.5),
      zoom("−", "Zoom out", 1 / 1.5),
      button("Fit", () => onPanes((pane) => pane.camera.reset()), { title: "Show the whole map" }),
    ),
    saveButtons("map", () => poster(holder, panes, colours)),
  );
  return html("section", { id: "maps", class: "card", "aria-label": "Map" }, bar, holder, key);
}

/** @param {Store} store @returns {[number, string][]} */
function colourOptions({ data }) {
  const derived = [...data.columns.keys()].filter((index) => data.columns[index].derived);
  const labels = data.targets.map(({ column }) => column).filter((column) => column >= 0);
  const order = new Set([data.target, ...labels, ...derived, ...byImportance(data), -1]);
  return [...order].map((index) => [index, data.columns[index]?.name ?? "nothing"]);
}

/**
 * A box that finds the column to colour by, as its name is typed.
 * @param {Store} store
 */
function columnFinder(store) {
  const options = colourOptions(store);
  const names = options.map(([, name]) => name);
  const box = html("input", {
    type: "text",
    "aria-label": "Find a column",
    placeholder: "Find a column",
    spellcheck: "false",
  });
  const message = html("p", { class: "message" });
  const offer = () => {
    const matches = box.value ? matching(names, box.value) : [];
    const lacking = box.value && !matches.length;
    message.textContent = lacking
      ? "The page has no such column. To add one: --show, or show= in Python."
      : "";
    return matches;
  };
  /** @param {string} name */
  const take = (name) => {
    box.value = "";
    store.set({ colour: options[names.indexOf(name)][0] });
  };
  box.addEventListener("blur", () => fill(message));
  return html(
    "div",
    { class: "offering" },
    box,
    html("div", { class: "under" }, completion(box, offer, take, true), message),
  );
}

/**
 * The legend's buttons for the points that have a shape of their own.
 * @param {Store} store
 */
function roleKeys(store) {
  const { roles, novel } = store.data;
  /** @type {[string, (row: number) => unknown][]} */
  const kinds = [
    ["○ held out", (row) => roles[row] === HELD_OUT],
    ["× no label", (row) => roles[row] === UNLABELLED],
    ["◇ unlike the training rows", (row) => novel?.[row]],
  ];
  return kinds.flatMap(([label, hasRole]) => {
    let count = 0;
    for (let row = 0; row < roles.length; row++) if (hasRole(row)) count++;
    const key = button(
      label,
      (event) => store.select(hasRole, `Rows: ${label.slice(2)}`, event.shiftKey),
      { class: "plain" },
    );
    key.append(html("span", { class: "soft" }, whole(count)));
    return count ? [key] : [];
  });
}

/**
 * Work out the colour, shape and strength of each point.
 * @param {Store} store
 * @param {Colouring} colours
 * @param {Int32Array} rows In the order of drawing.
 */
function painted({ data, state }, { entries, entryOf }, rows) {
  const { selection, passes } = state;
  const palette = Int32Array.from(entries, (entry) => packed(entry.colour));
  const [least, most] = passes ? range([passes]) : [0, 0];
  const isSmall = selection?.rows.length <= FEW_ROWS;
  const paint = {
    colours: new Int32Array(rows.length),
    shapes: new Uint8Array(rows.length),
    strengths: new Uint8Array(rows.length),
    fades: !!(selection || passes),
    ringed: isSmall ? Array.from(selection.rows, (row) => rows.indexOf(row)) : [],
  };
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    paint.colours[i] = palette[entryOf[row]];
    paint.shapes[i] = data.roles[row] + DIAMOND * (data.novel?.[row] ?? 0);
    if (selection && !selection.mask[row]) continue;
    const share = most > least ? (passes[row] - least) / (most - least) : 1;
    paint.strengths[i] = passes && !passes[row] ? 0 : 25 + 230 * share ** 2;
  }
  return paint;
}
