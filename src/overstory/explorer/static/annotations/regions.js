/** @file Give regions and subregions a person's own names, and give the first ones back. */

import { regionsAt } from "../core/store.js";
import { AnnotationError, checkedName } from "./naming.js";

/**
 * @import {Data, Region} from "../core/payload.js"
 * @import {Level, Store} from "../core/store.js"
 * @typedef {{level: Level, index: number, region: Region}} Listed
 */

/** @type {Level[]} */
const LEVELS = ["region", "subregion"];

/** @type {WeakMap<Region, string>} */
const originals = new WeakMap();

/** @param {Region} region */
export function originalName(region) {
  return originals.get(region) ?? region.name;
}

/** @param {Data} data @returns {Listed[]} */
function allRegions(data) {
  return LEVELS.flatMap((level) =>
    regionsAt(data, level).regions.map((region, index) => ({ level, index, region })),
  );
}

/** @param {Data} data */
export function renamedRegions(data) {
  return allRegions(data).filter(({ region }) => region.name !== originalName(region));
}

/**
 * No region may take another's first name either, so that each can always have its own back.
 * @param {Data} data
 * @param {Region} region
 * @param {unknown} typed
 * @param {(other: Region) => string} nameOf
 */
function regionName(data, region, typed, nameOf) {
  if (typed === originalName(region)) return originalName(region);
  const others = allRegions(data)
    .map((listed) => listed.region)
    .filter((other) => other !== region);
  const name = checkedName(typed, others.map(nameOf), "Another region");
  return checkedName(name, others.map(originalName), "Another region, when it is restored,");
}

/** @param {Store} store @param {Region} region @param {string} typed */
export function renameRegion(store, region, typed) {
  const name = regionName(store.data, region, typed, (other) => other.name);
  setNames(store, (other) => (other === region ? name : other.name));
}

/** @param {Store} store @param {(region: Region) => string} nameOf */
function setNames(store, nameOf) {
  const { data, state } = store;
  for (const level of LEVELS) {
    const { regions, column } = regionsAt(data, level);
    const changed = regions.filter((region) => nameOf(region) !== region.name);
    if (!changed.length) continue;
    const newNames = new Map(changed.map((region) => [region.name, nameOf(region)]));
    // A new array, since the search keeps what it has worked out from each array of levels.
    column.levels = column.levels.map((name) => newNames.get(name) ?? name);
    for (const region of changed) {
      originals.set(region, originalName(region));
      region.name = newNames.get(region.name);
    }
  }
  store.set({ names: state.names + 1 });
}

/** @param {Store} store */
export function savedNames({ data }) {
  return renamedRegions(data).map(({ level, region }) => [
    level,
    originalName(region),
    region.name,
  ]);
}

/** @param {Store} store @param {unknown[][]} saved As `savedNames` gave it. */
export function restoreNames(store, saved) {
  const listed = allRegions(store.data);
  /** @type {Map<Region, string>} */
  const names = new Map();
  const nameOf = (/** @type {Region} */ region) => names.get(region) ?? originalName(region);
  for (const [level, original, typed] of saved) {
    const { region } =
      listed.find((each) => each.level === level && originalName(each.region) === original) ?? {};
    if (!region) throw new AnnotationError("One of those regions is not in this page.");
    names.set(region, regionName(store.data, region, typed, nameOf));
  }
  setNames(store, nameOf);
}
