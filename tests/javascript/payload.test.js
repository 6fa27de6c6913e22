import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";
import { unpack } from "../../src/overstory/explorer/static/core/payload.js";

test("arrays are read from the bytes that follow the JSON", async () => {
  const content = {
    title: "é",
    codes: { $array: "int8", at: 0, length: 2 },
    values: { $array: "float32", at: 8, length: 1 },
  };
  const bytes = Buffer.alloc(8 + 128 + 16);
  bytes.writeBigUInt64LE(128n);
  bytes.fill(" ", 8, 136).write(JSON.stringify(content), 8);
  bytes.set([255, 7], 136);
  bytes.writeFloatLE(1.5, 144);
  assert.deepEqual(await unpack(deflateSync(bytes).toString("base64")), {
    title: "é",
    codes: Int8Array.of(-1, 7),
    values: Float32Array.of(1.5),
  });
});
