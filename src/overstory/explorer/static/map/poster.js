/** @file The maps, their key and their notes as one picture. */

import { colouring, themed } from "../core/colours.js";
import { legendOf } from "../core/legend.js";
import { Store } from "../core/store.js";
import { svg } from "../ui/dom.js";
import { drawnLegend } from "../ui/drawn_legend.js";
import { SHARPNESS, standalone } from "../ui/picture.js";
import { footnotes, heading, moved, paragraph, sheet, stacked } from "../ui/sheet.js";
import { painted } from "./paint.js";
import { drawnPoints } from "./point_marks.js";
import { fadedKeys, notesOn } from "./poster_notes.js";
import { Scene } from "./scene.js";
import { scoresInWords } from "./scores.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Strip} from "../ui/sheet.js"
 */

/**
 * The maps as they are on the screen.
 * @param {HTMLElement} holder
 * @param {Scene[]} panes
 * @param {Colouring} colours
 * @param {Store} store
 */
export function poster(holder, panes, colours, store) {
  const { data } = store;
  const { width } = holder.getBoundingClientRect();
  const across = Math.max(Math.round(width / panes[0].camera.width), 1);
  const rows = [];
  for (let first = 0; first < panes.length; first += across) {
    rows.push(sideBySide(panes.slice(first, first + across)));
  }
  return sheet(width, [
    heading(data, data.subtitle, width),
    ...rows,
    keyAndNotes(store, panes, colours, width),
  ]);
}

/**
 * The whole of the first map in light colours, whatever is on the screen, for a report. Its
 * caption, legend and notes add to the height that is asked for. It has no title.
 * @param {Store} store
 * @param {{width: number, height: number, colour?: number, legend?: boolean}} options `colour` is
 *   the position of a column.
 */
export function wholeMap({ data }, { width, height, colour = data.colour, legend = true }) {
  const root = document.documentElement;
  const { theme } = root.dataset;
  // Colours are read from the style sheet. The theme is back before the page is next painted.
  root.dataset.theme = "light";
  try {
    const store = new Store(data);
    store.set({ colour });
    const colours = colouring(data, colour, false);
    const scene = new Scene(data.maps[0]);
    scene.paint = painted(store, colours, scene.camera.cloud.rows);
    scene.setLabels(data, colours);
    scene.resize(width, height, SHARPNESS);
    return standalone(
      sheet(width, [
        sideBySide([scene]),
        legend
          ? keyAndNotes(store, [scene], colours, width)
          : footnotes(notesOn(store, [scene]), width),
      ]),
    );
  } finally {
    root.dataset.theme = theme;
  }
}

/**
 * A row of maps, each under its caption.
 * @param {Scene[]} scenes
 * @returns {Strip}
 */
function sideBySide(scenes) {
  const captions = scenes.map(({ map, camera }) =>
    stacked([
      paragraph(map.standing ? `${map.name} (${map.standing})` : map.name, camera.width, {
        "font-size": 13,
        "font-weight": 700,
      }),
      ...[map.note, ...scoresInWords(map)].map((line) =>
        paragraph(line, camera.width, { fill: themed("soft") }),
      ),
    ]),
  );
  const top = Math.max(...captions.map(({ height }) => height));
  const maps = scenes.map((scene, index) => {
    scene.draw();
    const { width, height } = scene.camera;
    const map = svg(
      "svg",
      { y: top, width, height },
      drawnPoints(scene),
      scene.names.cloneNode(true),
    );
    return moved(svg("g", {}, captions[index].element, map), index * width, 0);
  });
  const height = top + Math.max(...scenes.map(({ camera }) => camera.height));
  return { element: svg("g", {}, ...maps), height };
}

/**
 * @param {Store} store
 * @param {Scene[]} scenes
 * @param {Colouring} colours
 * @param {number} width
 */
function keyAndNotes(store, scenes, colours, width) {
  const legend = legendOf(store.data, colours, scenes[0].paint.fades);
  return stacked([
    drawnLegend(legend, fadedKeys(store, scenes[0]), width),
    footnotes([...legend.notes, ...notesOn(store, scenes)], width),
  ]);
}
