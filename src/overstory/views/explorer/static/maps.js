/** @file The card that holds the maps, their controls and their legend. */

import { range } from "./camera.js";
import { colouring } from "./colours.js";
import { byImportance } from "./columns.js";
import { button, fill, html, menu, switcher } from "./dom.js";
import { listen } from "./gestures.js";
import { legend } from "./legend.js";
import { Pane } from "./pane.js";
import { saveButtons } from "./picture.js";
import { poster } from "./poster.js";
import { packed } from "./raster.js";
import { whole } from "./words.js";

/**
 * @import {Colouring} from "./colours.js"
 * @import {Store} from "./store.js"
 */

/** @param {Store} store */
export function mapsCard(store) {
  const { data, state } = store;
  const panes = data.maps.map((map) => new Pane(map));
  const across = panes.length <= 2 ? panes.length : Math.min(Math.ceil(panes.length / 2), 4);
  const holder = html(
    "div",
    {
      class: "panes",
      "data-tool": "lasso",
      style: `grid-template-columns:repeat(${across},minmax(0,1fr))`,
    },
    ...panes.map((pane) => pane.element),
  );
  for (let at = panes.length; at % across; at++) holder.append(html("div", { class: "pane" }));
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
    for (const pane of panes) pane.name(colours);
  });
  store.watch(["colour", "dark", "selection", "passes"], () => {
    const paint = painted(store, colours, panes[0].camera.cloud.rows);
    for (const pane of panes) {
      pane.paint = paint;
      pane.refresh();
    }
  });

  const tools = ["Lasso", "Move", ...(panes.some((pane) => pane.camera.solid) ? ["Turn"] : [])];
  const bar = html(
    "div",
    { class: "bar" },
    html("label", {}, html("h2", {}, "Colour"), colourMenu),
    html("span", { class: "grow" }),
    switcher(tools, (at) => {
      holder.dataset.tool = tools[at].toLowerCase();
    }),
    button(
      "Fit",
      () => {
        for (const pane of panes) {
          pane.camera.reset();
          pane.refresh();
        }
      },
      { title: "Show the whole map" },
    ),
    saveButtons("map", () => poster(holder, panes, colours)),
  );
  return html("section", { id: "maps", class: "card", "aria-label": "Map" }, bar, holder, key);
}

/** @param {Store} store @returns {[number, string][]} */
function colourOptions({ data }) {
  const derived = [...data.columns.keys()].filter((at) => data.columns[at].derived);
  const order = new Set([data.target, ...derived, ...byImportance(data), -1]);
  return [...order].map((at) => [at, data.columns[at]?.name ?? "nothing"]);
}

/** @param {Store} store */
function roleKeys(store) {
  const { roles } = store.data;
  return ["○ held out", "× no label"].flatMap((label, at) => {
    const count = roles.filter((role) => role === at + 1).length;
    const key = button(
      label,
      (event) =>
        store.select((row) => roles[row] === at + 1, `Rows: ${label.slice(2)}`, event.shiftKey),
      { class: "plain" },
    );
    key.append(html("span", { class: "soft" }, whole(count)));
    return count ? [key] : [];
  });
}

/** @param {Store} store @param {Colouring} colours @param {Int32Array} rows In the order of drawing. */
function painted({ data, state }, { entries, entryOf }, rows) {
  const { selection, passes } = state;
  const palette = Int32Array.from(entries, (entry) => packed(entry.colour));
  const [least, most] = passes ? range([passes]) : [0, 0];
  const paint = {
    colours: new Int32Array(rows.length),
    shapes: new Uint8Array(rows.length),
    strengths: new Uint8Array(rows.length),
  };
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    paint.colours[i] = palette[entryOf[row]];
    paint.shapes[i] = data.roles[row];
    if (selection && !selection.mask[row]) continue;
    const share = most > least ? (passes[row] - least) / (most - least) : 1;
    paint.strengths[i] = passes && !passes[row] ? 0 : 25 + 230 * share ** 2;
  }
  return paint;
}
