import assert from "node:assert/strict";
import { test } from "node:test";
import widget from "../../src/overstory/explorer/widget.js";

test("a widget that is shown follows its height", () => {
  const frame = { style: {}, setAttribute() {} };
  Object.assign(globalThis, { document: { createElement: () => frame }, addEventListener() {} });
  const state = { height: 500, _page: "", selection: [] };
  const listeners = {};
  const model = {
    get: (name) => state[name],
    on: (event, listener) => Object.assign(listeners, { [event]: listener }),
  };
  widget.render({ model, el: { append() {} } });
  assert.equal(frame.style.height, "500px");
  state.height = 320;
  listeners["change:height"]();
  assert.equal(frame.style.height, "320px");
});
