/** @file A Kaplan-Meier curve with its band, in front of that of all the rows. */

import { clipped, timeText } from "../core/words.js";
import { WIDTH } from "./charts.js";
import { svg } from "./dom.js";
import { picture } from "./picture.js";

/**
 * @import {Survival} from "../core/payload.js"
 * @import {Curve, Step} from "../core/survival.js"
 */

const [LEFT, TOP, BELOW] = [30, 6, 15];

/**
 * Its colours are the page's variables, so it follows the theme without being drawn again.
 * @param {Survival} survival
 * @param {Curve} curve
 * @param {Curve} overall
 * @param {number} height
 */
export function survivalChart(survival, curve, overall, height) {
  const base = height - BELOW;
  const x = (/** @type {number} */ time) => LEFT + ((WIDTH - LEFT) * time) / (overall.end || 1);
  const y = (/** @type {number} */ share) => base - (base - TOP) * share;

  /** @param {Curve} drawn @param {"share"|"low"|"high"} key */
  function corners({ steps, end }, key) {
    const points = [[x(0), y(1)]];
    // Of the steps within half a unit of width, the last is enough.
    const slot = (/** @type {Step} */ step) => step && Math.floor(2 * x(step.time));
    for (const [index, step] of steps.entries()) {
      if (slot(step) === slot(steps[index + 1])) continue;
      points.push([x(step.time), points.at(-1)[1]], [x(step.time), y(step[key])]);
    }
    points.push([x(end), points.at(-1)[1]]);
    return points.map((point) => point.map((value) => value.toFixed(1)).join());
  }

  /** @param {Curve} drawn @param {string} colour @param {string} dashes */
  const marks = (drawn, colour, dashes) => [
    svg("polygon", {
      points: [...corners(drawn, "high"), ...corners(drawn, "low").reverse()].join(" "),
      style: `fill:var(--${colour});opacity:0.2`,
    }),
    svg("polyline", {
      points: corners(drawn, "share").join(" "),
      style: `fill:none;stroke:var(--${colour});stroke-width:1.4;stroke-dasharray:${dashes}`,
    }),
  ];
  /** @param {string} text @param {number} left @param {number} top @param {string} anchor */
  const label = (text, left, top, anchor) =>
    svg(
      "text",
      {
        x: left,
        y: top,
        dy: "0.35em",
        style: `fill:var(--soft);font-size:10px;text-anchor:${anchor}`,
      },
      text,
    );

  const horizon = survival.horizon <= overall.end ? `M${x(survival.horizon)},${TOP}V${base}` : "";
  const chart = picture(
    WIDTH,
    height,
    svg("path", {
      d: `M${LEFT},${TOP}V${base}H${WIDTH}${horizon}`,
      style: "fill:none;stroke:var(--soft);opacity:0.35",
    }),
    ...marks(overall, "soft", "3 2"),
    ...marks(curve, "accent", "none"),
    label("100%", LEFT - 3, TOP, "end"),
    label("0%", LEFT - 3, base, "end"),
    label("0", LEFT, height - 6, "start"),
    label(clipped(survival.time, 24), (LEFT + WIDTH) / 2, height - 6, "middle"),
    label(timeText(overall.end), WIDTH, height - 6, "end"),
  );
  chart.setAttribute("role", "img");
  chart.setAttribute("aria-label", `The share free of ${survival.event}, by ${survival.time}`);
  return chart;
}
