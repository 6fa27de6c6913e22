/** @file Keep each map's zoom, shift and turn in the view. */

import { ViewError } from "../core/view.js";
import { HOME } from "../map/camera.js";

/**
 * @import {Pane} from "../map/pane.js"
 * @import {View} from "../core/view.js"
 */

/** @param {View} view @param {Pane[]} panes */
export function keepPoses(view, panes) {
  const changed = view.keep({
    name: "zoom",
    isGradual: true,
    save() {
      const poses = panes.map(({ camera }) => written(camera.pose, camera.is3d));
      return poses.some(Boolean) ? poses.join("*") : "";
    },
    restore(text) {
      const poses = text.split("*");
      for (const [index, pane] of panes.entries()) {
        const pose = poses[index] ? poses[index].split("_").map(Number) : [];
        if (!pose.every(Number.isFinite)) throw new ViewError("The address's zoom is damaged.");
        pane.camera.pose = HOME.map((home, position) => pose[position] ?? home);
        pane.refresh();
      }
    },
  });
  for (const { camera } of panes) camera.onMove = changed;
}

/**
 * A pose with the digits that a screen can show, or nothing for the first one.
 * @param {number[]} pose
 * @param {boolean} is3d
 */
function written(pose, is3d) {
  const digits = 5 + Math.max(Math.ceil(Math.log10(pose[0])), 0);
  const numbers = pose.slice(0, is3d ? 5 : 3).map((value) => Number(value.toFixed(digits)));
  return numbers.every((value, position) => value === HOME[position]) ? "" : numbers.join("_");
}
