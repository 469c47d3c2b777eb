import { setTimeout as sleep } from "node:timers/promises";
import { encode } from "@msgpack/msgpack";
import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { scanJson, scanMessagePack } from "#server/frame-scan";
import { connectEnv } from "#server/index";
import { plainClient, SMALL, serve } from "./harness.js";

it("a request past a limit is refused with the limit, and one at it is served", async () => {
  const limits = { frameBytes: 4096, nodes: 8, sessions: 3, envsPerSession: 4, envs: 6 };
  const address = await serve({ limits });
  const ask = plainClient(address);
  const refused = async (request: unknown, cause: string): Promise<void> =>
    expect((await ask(request)).error).toEqual({ code: "limit", message: expect.stringContaining(cause) });
  const make = { op: "make", scenario: SMALL };

  expect(await ask(Buffer.from('{"op":"hello"}'.padEnd(4096)))).toMatchObject({ version: 1, limits });
  await refused(Buffer.from('{"op":"hello"}'.padEnd(4097)), "allows 4096");
  await refused(Buffer.from("[".repeat(33)), "nesting");
  // Each header claims 65,535 entries, which the decoder would allocate.
  await refused(Buffer.from("dcffff".repeat(1000), "hex"), "nesting");
  await refused(encode({ op: "hello", id: new Array(600).fill({}) }), "values");
  await refused({ op: "make", scenario: { nodes: 9 } }, "nodes: 9");
  await refused(
    { op: "make", scenario: { nodes: 4, variants: [{ timeline: [{ atSeconds: 1, nodes: 9 }] }] } },
    "nodes: 9",
  );
  await refused(
    { op: "make", scenario: { nodes: 4, durationSeconds: 1e9, env: { stepSeconds: 1e9 } } },
    "allows 3600",
  );
  await refused({ ...make, envs: 5 }, "in a session");
  const batch = await ask({ ...make, envs: 4 });
  await refused({ op: "clone", session: batch.session }, "in all sessions");
  const { session } = await ask({ op: "make", scenario: { nodes: 8 } });
  const grown = await ask({ op: "reset", session, options: { patch: { nodes: 9 } } });
  expect(grown.error.code).toBe("bad_patch");

  const rivals = await Promise.all([1, 2, 3].map(() => plainClient(address)(make)));
  expect(rivals.filter((reply) => reply.ok)).toHaveLength(1);
  await ask({ op: "close", session: batch.session });
  expect(await ask({ op: "status" })).toMatchObject({ sessions: 2, envs: 2 });
  await expect(connectEnv("Switch-v0", { address, scenario: { name: "x".repeat(20_000) } })).rejects.toThrow(
    "allows 4096",
  );
});

it("too much work stops the request, and a reset revives the session", async () => {
  const ask = plainClient(await serve({ limits: { eventsPerRequest: 3000 } }));
  const { session } = await ask({ op: "make", env: "Switch-v0", scenario: { ...SMALL, nodes: 40 } });
  await ask({ op: "reset", session, seed: 1 });
  expect((await ask({ op: "step", session, action: 0 })).error.code).toBe("work_limit");
  expect((await ask({ op: "step", session, action: 0 })).error.code).toBe("needs_reset");
  await ask({ op: "reset", session, seed: 1, options: { patch: { nodes: 4 } } });
  expect((await ask({ op: "step", session, action: 0 })).ok).toBe(true);

  // The same step, 32 times in one request.
  const batch = (await ask({ op: "make", env: "Switch-v0", scenario: SMALL, envs: 32 })).session;
  const replies = [await ask({ op: "reset", session: batch })];
  replies.push(await ask({ op: "step", session: batch, actions: new Array(32).fill(0) }));
  expect(replies.find((reply) => !reply.ok)?.error.code).toBe("work_limit");
});

it("an idle session expires and one in use does not", async () => {
  const ask = plainClient(await serve({ limits: { idleSeconds: 1.5 } }));
  const busy = (await ask({ op: "make", scenario: SMALL })).session;
  const idle = (await ask({ op: "make", scenario: SMALL })).session;
  const oneLeft = async (): Promise<boolean> => {
    expect((await ask({ op: "reset", session: busy })).ok).toBe(true);
    return (await ask({ op: "status" })).sessions === 1;
  };
  await vi.waitUntil(oneLeft, { timeout: 30_000, interval: 100 });
  await sleep(50);
  expect((await ask({ op: "reset", session: idle })).error.message).toContain("expired after 1.5 s");
  expect(await oneLeft()).toBe(true);
});

it("the frame scans measure what the decoders would build", () => {
  const children = (value: unknown): unknown[] =>
    typeof value !== "object" || value === null
      ? []
      : Array.isArray(value)
        ? value
        : Object.entries(value).flat();
  const nesting = (value: unknown): number =>
    Math.max(0, ...children(value).map((child) => 1 + nesting(child)));
  const values = (value: unknown): number =>
    children(value).reduce((sum: number, child) => sum + values(child), 1);
  const property = fc.property(fc.jsonValue({ depthSize: "large" }), fc.nat(300), (inner, size) => {
    const value = [
      inner,
      "[".repeat(size),
      new Array(size).fill(size ** 5),
      Object.fromEntries(new Array(size).fill(-size).entries()),
    ];
    const packed = Buffer.from(encode(value));
    expect(scanMessagePack(packed, 1000)).toEqual({ nesting: nesting(value), values: values(value) });
    expect(() => scanMessagePack(packed.subarray(0, 1), 1000)).toThrow("ends early");
    // In JSON an empty list or object counts as one level more.
    const json = scanJson(Buffer.from(JSON.stringify(value)));
    expect([0, 1]).toContain(json.nesting - nesting(value));
    expect(json.values).toBeGreaterThanOrEqual(values(value));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
