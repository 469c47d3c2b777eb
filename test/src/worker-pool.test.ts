import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { WorkerPool } from "#src/worker-pool";
import { scratch } from "./files/scratch.js";

const { save } = scratch();

test("an answer that crosses the end of its pool raises no uncaught error", async () => {
  const filename = save(
    "task.mjs",
    `export default (flag) => {
      if (flag) setImmediate(() => { Atomics.store(flag, 0, 1); Atomics.notify(flag, 0); });
    };`,
  );
  const pool = new WorkerPool(pathToFileURL(filename), "default", 1);
  const answered = new Int32Array(new SharedArrayBuffer(4));
  const first = pool.run(null);
  const second = pool.run(answered).catch((error) => error.message);
  await first;
  // Node is still reading the port, so it delivers the second answer even though the port has been closed.
  Atomics.wait(answered, 0, 0, 20_000);
  await pool.end();
  expect(await second).toMatch(/Terminating/);
});
