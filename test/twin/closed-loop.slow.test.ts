import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/closed-loop/run.mjs", import.meta.url));

test("a chain that follows the twin's advice does better than when left alone", () => {
  const output = execFileSync(process.execPath, [EXAMPLE, "--json"], { encoding: "utf8", timeout: 600_000 });
  const { alone, advised } = JSON.parse(output);
  expect(alone.switches).toBe(0);
  expect(advised.switches).toBeGreaterThan(0);
  expect(advised.committed).toBeGreaterThan(alone.committed);
  expect(advised.meanLatencyMs).toBeLessThan(alone.meanLatencyMs / 2);
});
