import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../evaluation/small.js";

const folder = scratchFolder();
const run = (line: string) =>
  spawnSync(process.execPath, [resolve("dist/cli/main.js"), ...line.split(" ")], {
    cwd: folder,
    encoding: "utf8",
  });

test("simulate prints the contract's fields, and only the timing differs between two runs", () => {
  writeFileSync(
    join(folder, "run.yaml"),
    "durationSeconds: 30\nnodes: 4\ntimeline: [{ atSeconds: 10, consensus: { protocol: hotstuff } }]\n",
  );
  const [first, second, other] = [7, 7, 8].map((seed) => {
    const { timing, ...summary } = JSON.parse(
      run(`simulate --scenario run.yaml --seed ${seed} --json`).stdout,
    );
    expect(timing.wallSeconds).toBeGreaterThan(0);
    return summary;
  });
  const number = expect.any(Number);
  expect(first).toMatchObject({
    blocks: number,
    messages: number,
    switches: 1,
    safetyViolations: 0,
    transactions: { submitted: number, committed: number, pending: number, dropped: 0 },
    throughputTps: number,
    latencyMs: { mean: number, p50: number, p99: number },
    commitMs: { mean: number, first: number },
    gini: number,
    proposerShare: [number, number, number, number],
    staleRate: 0,
  });
  expect(second).toEqual(first);
  expect(other).not.toEqual(first);
});

test.each([
  ["--scenario typo.yaml", /typo\.yaml.*bandwithMbps.*bandwidthMbps/s],
  ["--scenario consortum", /consortium/],
  ["--seed 1.5", /--seed.*whole number/],
])("simulate %s exits 2 with the cause and no stack", (flags, cause) => {
  writeFileSync(join(folder, "typo.yaml"), "network: { bandwithMbps: 10 }\n");
  const { status, stdout, stderr } = run(`simulate ${flags} --json`);
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
});
