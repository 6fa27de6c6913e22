import assert from "node:assert/strict";
import { test } from "node:test";
import { Camera } from "../../src/overstory/explorer/static/map/camera.js";
import { inside } from "../../src/overstory/explorer/static/map/lasso.js";
import { packed, pointStyle } from "../../src/overstory/explorer/static/map/raster.js";
import { rowsOf, sequence } from "./tables.js";

/** Inside its margins, the screen is 200 pixels square. Its centre is at 122, 122. */
function cameraOn(...axes) {
  return Object.assign(new Camera({ axes, backdrop: null }), { width: 244, height: 244 });
}

/** Each row's position, to the nearest pixel. */
function onScreen(camera) {
  const { cloud } = camera;
  camera.project(cloud);
  const points = sequence(cloud.rows.length).map((row) => cloud.rows.indexOf(row));
  return points.map((point) => `${Math.round(cloud.x[point])},${Math.round(cloud.y[point])}`);
}

test("a map fills the screen at one scale, with y upwards", () => {
  assert.deepEqual(onScreen(cameraOn([0, 4, 1], [0, 2, 1])), ["22,172", "222,72", "72,122"]);
});

test("zooming keeps one position still, and a reset undoes it", () => {
  const camera = cameraOn([0, 4, 1], [0, 2, 1]);
  camera.magnify(2, 72, 122);
  assert.deepEqual(onScreen(camera), ["-28,222", "372,22", "72,122"]);
  assert.equal(camera.cloud.visible, 1);
  camera.reset();
  camera.pan(10, -5);
  assert.equal(onScreen(camera)[2], "82,117");
});

test("zooming out stops at half size", () => {
  const camera = cameraOn([0, 4], [0, 2]);
  camera.magnify(0.01);
  assert.deepEqual(onScreen(camera), ["72,147", "172,97"]);
});

test("a quarter turn shows the third axis in place of the first", () => {
  const camera = cameraOn([0, 6], [0, 0], [3, 0]);
  Object.assign(camera, { yaw: Math.PI / 2, pitch: 0 });
  // The 200 pixels span 1.2 times the longest side, 6. So 1.5 from the centre is 41.7 pixels.
  assert.deepEqual(onScreen(camera), ["164,122", "80,122"]);
});

test("points that coincide lie at the centre", () => {
  assert.deepEqual(onScreen(cameraOn([3, 3], [7, 7])), ["122,122", "122,122"]);
});

test("the nearest point must be within reach", () => {
  const camera = cameraOn([0, 4, 1], [0, 2, 1]);
  const { cloud } = camera;
  camera.project(cloud);
  assert.equal(cloud.rows[cloud.nearest(75, 126, 5)], 2);
  assert.equal(cloud.nearest(75, 126, 4.9), -1);
});

test("a lasso leaves out its notch, and answers by row", () => {
  const outline = [
    [0, 0],
    [10, 0],
    [5, 5],
    [10, 10],
    [0, 10],
  ];
  const cloud = { rows: [5, 4, 3, 2, 1, 0], x: [2, 8, 8, -1, 2, 7], y: [5, 5, 1, 5, 11, 9.5] };
  assert.deepEqual(rowsOf(inside(cloud, outline)), [0, 3, 5]);
});

test("a lasso that crosses itself holds both its loops", () => {
  const bowTie = [
    [0, 0],
    [10, 10],
    [10, 0],
    [0, 10],
  ];
  const cloud = { rows: [0, 1, 2, 3], x: [1, 9, 5, 5], y: [5, 5, 1, 9] };
  assert.deepEqual(rowsOf(inside(cloud, bowTie)), [0, 1]);
});

test("a colour is packed with red in the lowest byte", () => {
  assert.equal(packed("#102030") >>> 0, 0xff302010);
});

test("points shrink and thin as they crowd", () => {
  assert.deepEqual(pointStyle(10, 1e6), { radius: 4, opacity: 0.8 });
  assert.deepEqual(pointStyle(1e6, 1e6), { radius: 0.75, opacity: 0.65 });
});

test("a frame fills the screen, and zooming out reaches the rows beyond it", () => {
  const axes = [
    [0, 4, 1, 4000],
    [0, 2, 1, 1],
  ];
  const frame = [
    [0, 4],
    [0, 2],
  ];
  const camera = new Camera({ axes, frame, backdrop: null });
  Object.assign(camera, { width: 244, height: 244 });
  assert.deepEqual(onScreen(camera).slice(0, 3), ["22,172", "222,72", "72,122"]);
  camera.magnify(1e-9);
  assert.ok(Number(onScreen(camera)[3].split(",")[0]) < 244);
});
