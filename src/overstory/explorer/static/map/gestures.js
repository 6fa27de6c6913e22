/** @file What the pointer and the keys do on a map. */

import { keyColumns } from "../core/columns.js";
import { briefValue, whole } from "../core/words.js";
import { hideTooltip, showTooltip } from "../ui/tooltip.js";
import { Picker } from "./picking.js";

/**
 * @import {Camera} from "./camera.js"
 * @import {Pane} from "./pane.js"
 * @import {Store} from "../core/store.js"
 */

/** In pixels: how near the pointer must be to a point, and how far it may stray in a click. */
const REACH = 10;
const CLICK_SLACK = 4;
const TAP_SLACK = 10;
/** What a tooltip's heading says of each of `data.roles`. */
const ROLES = ["", ", held out", ", no label"];
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [30, 0], ArrowRight: [-30, 0], ArrowUp: [0, 30], ArrowDown: [0, -30] };

/**
 * @param {Pane} pane
 * @param {Pane[]} panes
 * @param {Store} store
 * @param {() => string} chosenTool
 */
export function listen(pane, panes, store, chosenTool) {
  const { stage, camera } = pane;
  const picker = new Picker(pane, store);
  /** @type {Map<number, number[]>} Where each pointer that is down was last. */
  const pointers = new Map();
  /** @type {{tool: string, trail: number[][], region?: string, subregion?: string}|null} */
  let drag = null;

  /** @param {MouseEvent} event */
  function pointerPosition(event) {
    const { left, top } = stage.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function clearPointerMarks() {
    hideTooltip();
    for (const linkedPane of panes) linkedPane.ring(-1);
  }

  /** @param {PointerEvent} event */
  function hover(event) {
    const [x, y] = pointerPosition(event);
    const point = camera.cloud.nearest(x, y, REACH);
    if (point < 0) return clearPointerMarks();
    for (const linkedPane of panes) linkedPane.ring(point);
    const { data, state } = store;
    const row = camera.cloud.rows[point];
    const columns = keyColumns(data, 12, state.colour).map((index) => data.columns[index]);
    const facts = columns.map((column) => [column.name, briefValue(column, row) || "–"]);
    const heading = `Row ${whole(data.rowNumbers[row])}${ROLES[data.roles[row]]}`;
    showTooltip(event.clientX, event.clientY, heading, facts);
  }

  /** @param {PointerEvent} event */
  function release(event) {
    pointers.delete(event.pointerId);
    pane.endDrag();
    drag = null;
    clearPointerMarks();
  }

  stage.addEventListener("pointerdown", (event) => {
    const { region, subregion } = /** @type {SVGElement} */ (event.target).dataset;
    stage.setPointerCapture(event.pointerId);
    // The first pointer of a gesture forgets any whose lifting never reached the page.
    if (event.isPrimary) pointers.clear();
    pointers.set(event.pointerId, pointerPosition(event));
    const tool = event.button ? "move" : chosenTool();
    // A second finger ends whatever the first began.
    drag = pointers.size > 1 ? null : { tool, trail: [pointerPosition(event)], region, subregion };
    clearPointerMarks();
  });
  stage.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return hover(event);
    const before = [...pointers.values()];
    const [x, y] = pointerPosition(event);
    pointers.set(event.pointerId, [x, y]);
    if (pointers.size > 1) {
      pinch(camera, before, [...pointers.values()]);
      return pane.refresh();
    }
    if (!drag) return;
    const [lastX, lastY] = drag.trail.at(-1);
    drag.trail.push([x, y]);
    if (drag.tool === "lasso") return pane.sketch.setAttribute("d", `M${drag.trail.join("L")}Z`);
    if (drag.tool === "turn") camera.turn(x - lastX, y - lastY);
    else camera.pan(x - lastX, y - lastY);
    pane.drag();
  });
  stage.addEventListener("pointerup", (event) => {
    const ended = drag;
    release(event);
    if (!ended) return;
    const { tool, trail, region, subregion } = ended;
    const [x, y] = trail[0];
    const add = event.shiftKey;
    const slack = event.pointerType === "touch" ? TAP_SLACK : CLICK_SLACK;
    if (trail.some(([trailX, trailY]) => Math.hypot(trailX - x, trailY - y) >= slack)) {
      if (tool === "lasso") picker.lasso(trail, add);
    } else if (event.button) return;
    else if (region) picker.region(Number(region), "region", add);
    else if (subregion) picker.region(Number(subregion), "subregion", add);
    else picker.point(camera.cloud.nearest(x, y, REACH), add);
  });
  stage.addEventListener("pointercancel", release);
  stage.addEventListener("pointerleave", clearPointerMarks);
  stage.addEventListener("contextmenu", (event) => event.preventDefault());
  stage.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const [x, y] = pointerPosition(event);
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      camera.magnify(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), x, y);
      clearPointerMarks();
      pane.refresh();
    },
    { passive: false },
  );
  stage.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS && chosenTool() === "turn") camera.turn(...ARROWS[key]);
    else if (key in ARROWS) camera.pan(...ARROWS[key]);
    else if (["+", "=", "-"].includes(key)) camera.magnify(key === "-" ? 0.8 : 1.25);
    else if (key === "0") camera.reset();
    else if (key === "Enter") picker.inView(event.shiftKey);
    else if (key === "Escape" && drag) {
      // It gives up the lasso that is being drawn, and must not also clear the selection.
      drag = null;
      event.stopPropagation();
    } else return;
    event.preventDefault();
    clearPointerMarks();
    pane.refresh();
  });
}

/**
 * Zoom and move, so that what was under two fingers stays under them.
 * @param {Camera} camera
 * @param {number[][]} before
 * @param {number[][]} after
 */
function pinch(camera, before, after) {
  const [from, to] = [before, after].map(([[x1, y1], [x2, y2]]) => ({
    x: (x1 + x2) / 2,
    y: (y1 + y2) / 2,
    span: Math.max(Math.hypot(x1 - x2, y1 - y2), 1),
  }));
  camera.pan(to.x - from.x, to.y - from.y);
  camera.magnify(to.span / from.span, to.x, to.y);
}
