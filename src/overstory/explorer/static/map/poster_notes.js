/** @file What a picture of the map must say, since its reader cannot ask the page. */

import { themed } from "../core/colours.js";
import { counted, rankName, whole } from "../core/words.js";
import { CONTOURS_IN_WORDS } from "./contours.js";

/**
 * @import {Store} from "../core/store.js"
 * @import {Scene} from "./scene.js"
 */

/**
 * The legend's keys for the points that are drawn faded.
 * @param {Store} store
 * @param {Scene} scene
 */
export function fadedKeys({ data, state: { selection, passes } }, { camera, paint }) {
  const reasons = [
    selection && "not selected",
    passes && "not on the link",
    passes && data.forest.routed.length < data.size && "not among the rows that were followed",
  ];
  const keys = [
    {
      label: `faded: ${reasons.filter(Boolean).join(", or ")}`,
      count: paint.strengths.reduce((count, strength) => count + Number(!strength), 0),
    },
    { label: "faded: training rows", count: camera.backdrop?.rows.length },
  ];
  return keys.filter(({ count }) => count).map((key) => ({ ...key, colour: themed("faint") }));
}

/**
 * Sentences on what is chosen, and on what is left out. Some are falsy.
 * @param {Store} store
 * @param {Scene[]} scenes
 */
export function notesOn(store, scenes) {
  const { data } = store;
  const inView = scenes.map(({ map, camera: { cloud } }) => {
    const share = `${whole(cloud.visible)} of ${counted(data.size, "row")}`;
    return cloud.visible < data.size && `In view${map.name && ` in ${map.name}`}: ${share}.`;
  });
  return [
    selectionInWords(store),
    store.state.passes && linkInWords(store),
    data.isSample && `The map shows a sample of ${whole(data.size)} rows.`,
    ...inView,
    scenes[0].shows.contours && CONTOURS_IN_WORDS,
  ];
}

/** @param {Store} store */
export function selectionInWords({ state: { selection } }) {
  return selection && `${counted(selection.rows.length, "row")} selected. ${selection.why}`;
}

/** @param {Store} store */
function linkInWords({ data, state: { focus, selection } }) {
  const [source, target] = [focus.source, focus.target].map(
    (feature) => data.forest.features[feature]?.name ?? "a leaf",
  );
  const strength = selection ? "" : " The more trees take a row down it, the stronger its point.";
  return `The forest's link from ${source} (${rankName(focus.rank)}) to ${target} is chosen.${strength}`;
}
