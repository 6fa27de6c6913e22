/** @file The card that holds the maps, their controls and their legend. */

import { colouring } from "../core/colours.js";
import { button, fill, html, switcher } from "../ui/dom.js";
import { keptToggle } from "../ui/layout.js";
import { legend, roleKeys } from "../ui/legend.js";
import { saveButtons } from "../ui/picture.js";
import { keepPoses } from "../view/poses.js";
import { colourChooser } from "./colour_chooser.js";
import { listen } from "./gestures.js";
import { painted } from "./paint.js";
import { Pane } from "./pane.js";
import { poster } from "./poster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** From this many rows, contours are shown at first. */
const CROWDED = 30_000;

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
  keepPoses(store.view, panes);

  const key = html("div", { id: "legend", role: "group", "aria-label": "Legend" });
  /** @type {Colouring} */
  let colours;
  store.watch(["colour", "dark", "names"], () => {
    colours = colouring(data, state.colour, state.dark);
    fill(key, ...legend(colours, store), ...roleKeys(store));
    for (const pane of panes) pane.setLabels(data, colours);
  });
  store.watch(["colour", "dark", "selection", "passes"], () => {
    const paint = painted(store, colours, panes[0].camera.cloud.rows);
    key.classList.toggle("fades", paint.fades);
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
    ...colourChooser(store),
    html("span", { class: "grow" }),
    html(
      "span",
      { class: "group" },
      keptToggle(store, "Names", true, show("names")),
      data.maps[0].axes.length === 2 &&
        keptToggle(store, "Contours", data.size >= CROWDED, show("contours")),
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
    saveButtons("map", () => poster(holder, panes, colours, store)),
  );
  return html("section", { id: "maps", class: "card", "aria-label": "Map" }, bar, holder, key);
}
