/** @file What the pointer and the keys do on a map. */

import { keyColumns } from "../core/columns.js";
import { briefValue, whole } from "../core/words.js";
import { hideTooltip, showTooltip } from "../ui/tooltip.js";
import { inside } from "./lasso.js";

/**
 * @import {Pane} from "./pane.js"
 * @import {Store} from "../core/store.js"
 */

/** In pixels: how near the pointer must be to a point, and how far it may stray in a click. */
const REACH = 10;
const CLICK_SLACK = 4;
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

  stage.addEventListener("pointerdown", (event) => {
    const { region, subregion } = /** @type {SVGElement} */ (event.target).dataset;
    stage.setPointerCapture(event.pointerId);
    const tool = event.button ? "move" : chosenTool();
    drag = { tool, trail: [pointerPosition(event)], region, subregion };
    clearPointerMarks();
  });
  stage.addEventListener("pointermove", (event) => {
    if (!drag) return hover(event);
    const [x, y] = pointerPosition(event);
    const [lastX, lastY] = drag.trail.at(-1);
    drag.trail.push([x, y]);
    if (drag.tool === "lasso") return pane.sketch.setAttribute("d", `M${drag.trail.join("L")}Z`);
    if (drag.tool === "turn") camera.turn(x - lastX, y - lastY);
    else camera.pan(x - lastX, y - lastY);
    pane.refresh();
  });
  stage.addEventListener("pointerup", (event) => {
    if (!drag) return;
    const { tool, trail, region, subregion } = drag;
    const [x, y] = trail[0];
    drag = null;
    clearPointerMarks();
    const isClick = trail.every(
      ([trailX, trailY]) => Math.hypot(trailX - x, trailY - y) < CLICK_SLACK,
    );
    if (isClick) {
      if (event.button) return;
      if (region) return store.selectRegion(Number(region), event.shiftKey);
      if (subregion) return store.selectRegion(Number(subregion), event.shiftKey, "subregion");
      const clicked = camera.cloud.rows[camera.cloud.nearest(x, y, REACH)];
      store.select((row) => row === clicked, "Picked on the map", event.shiftKey);
    } else if (tool === "lasso") {
      const mask = inside(camera.cloud, trail);
      store.select((row) => mask[row], "Picked on the map", event.shiftKey);
    }
  });
  stage.addEventListener("pointercancel", () => {
    drag = null;
    clearPointerMarks();
  });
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
    else if (key === "Enter") selectInView(pane, store, event.shiftKey);
    else return;
    event.preventDefault();
    clearPointerMarks();
    pane.refresh();
  });
}

/** @param {Pane} pane @param {Store} store @param {boolean} add */
function selectInView(pane, store, add) {
  pane.draw();
  const { cloud, width, height } = pane.camera;
  const mask = inside(cloud, [
    [0, 0],
    [width, 0],
    [width, height],
    [0, height],
  ]);
  store.select((row) => mask[row], "In view on the map", add);
}
