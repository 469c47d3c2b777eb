// Clients that share a worker. These tests compare the order of replies, and never times.
import { describe, expect, it } from "vitest";
import { makeEnv } from "#envs/index";
import { connectEnv, type Limits } from "#server/index";
import { pipelinedClient, plainClient, SMALL, serve } from "./harness.js";

/** A legal step that takes minutes. */
const HEAVY = { nodes: 256, durationSeconds: 3600, env: { stepSeconds: 3600 } };

/** A light session and another on one worker. */
async function neighbours(make: object, limits: Partial<Limits> = {}) {
  const address = await serve({ limits });
  const ask = plainClient(address);
  const light = (await ask({ op: "make", env: "Switch-v0", scenario: SMALL })).session;
  const { session } = await ask({ op: "make", env: "Switch-v0", scenario: HEAVY, ...make });
  const local = makeEnv("Switch-v0", { scenario: SMALL });
  local.reset({ seed: 1 });
  const { reward } = local.step(1);
  const playLight = async (): Promise<void> => {
    await ask({ op: "reset", session: light, seed: 1 });
    expect((await ask({ op: "step", session: light, action: 1 })).reward).toBe(reward);
  };
  await playLight();
  return { ask, session, playLight, ...pipelinedClient(address) };
}

describe.each([
  ["single", {}, { action: 0 }],
  ["vector", { envs: 2 }, { actions: [0, { protocol: "pbft" }] }],
])("a heavy step of a %s session", (_, make, action) => {
  it("lets a light session answer, and ends with work_limit", async () => {
    const { ask, session, playLight, send, answered } = await neighbours(make, { stallSeconds: 3 });
    await send("reset", { op: "reset", session });
    const heavy = send("step", { op: "step", session, ...action });
    for (let round = 0; round < 3; round++) await playLight();
    expect(answered).toEqual(["reset"]);
    expect((await heavy).error).toEqual({
      code: "work_limit",
      message: expect.stringContaining("3 s of work"),
    });
    await playLight();
    expect((await ask({ op: "step", session, ...action })).error.code).toBe("needs_reset");
    expect((await ask({ op: "reset", session })).ok).toBe(true);
  });

  it("is abandoned by a reset or a close, though the queue is full", async () => {
    const { ask, session, playLight, send } = await neighbours(make, { queuedRequests: 2 });
    await ask({ op: "reset", session });
    const step = { op: "step", session, ...action };
    const steps = [send("first", step), send("second", step)];
    await playLight();
    expect((await ask({ op: "reset", session })).ok).toBe(true);
    expect((await Promise.all(steps)).map(({ error }) => error.code)).toEqual(["abandoned", "needs_reset"]);
    // A late retry must not step the new episode.
    expect((await send("first", step)).error.code).toBe("abandoned");

    const [last, closed] = await Promise.all([send("last", step), send("close", { op: "close", session })]);
    expect([last.error.code, closed.ok]).toEqual(["abandoned", true]);
    expect((await ask({ op: "status" })).sessions).toBe(1);
  });
});

it("short steps that are sent ahead of a reset and a close all run", async () => {
  const { session, send } = await neighbours({ scenario: SMALL });
  const [reset, step] = [
    { op: "reset", seed: 1 },
    { op: "step", action: 0 },
  ];
  const requests = [reset, step, step, reset, step, { op: "close" }];
  const replies = await Promise.all(requests.map((request, id) => send(`${id}`, { ...request, session })));
  expect(replies.map((reply) => reply.info?.timeSeconds ?? reply.ok)).toEqual([0, 10, 20, 0, 10, true]);
});

it("the TypeScript client closes a session whose step timed out", async () => {
  const address = await serve();
  await (await connectEnv("Switch-v0", { address })).close();
  const env = await connectEnv("Switch-v0", { address, scenario: HEAVY, timeoutMs: 1500 });
  await env.reset();
  await expect(env.step(0)).rejects.toMatchObject({ code: "no_answer" });
  await env.close();
  const ask = plainClient(address);
  await expect.poll(async () => (await ask({ op: "status" })).sessions, { timeout: 30_000 }).toBe(0);
});

it("a light session answers during the reset, patch and clone of a large vector session", async () => {
  const { session, playLight, send, answered } = await neighbours({ envs: 128 });
  const patch = { workload: { tps: 10 } };
  for (const request of [{ op: "reset", options: { patch } }, { op: "patch", patch }, { op: "clone" }]) {
    const heavy = send(request.op, { ...request, session });
    await send(`${request.op} has arrived`, { op: "hello" });
    await playLight();
    expect(answered).not.toContain(request.op);
    expect((await heavy).ok).toBe(true);
  }
});

it("a light session answers while a bulky scenario is checked, and a patch has few regions", async () => {
  const { ask, session, playLight, send, answered } = await neighbours({ scenario: SMALL });
  const timeline = Array.from({ length: 300 }, (_, atSeconds) => ({ atSeconds }));
  const choices = Array.from({ length: 100 }, (_, index) => ({ name: `${index}` }));
  const made = send("make", { op: "make", scenario: { nodes: 256, timeline, regimes: { choices } } });
  await send("make has arrived", { op: "hello" });
  await playLight();
  expect(answered).not.toContain("make");
  expect((await made).ok).toBe(true);

  const patch = { network: { regions: new Array(257).fill("us-east-1") } };
  expect((await ask({ op: "reset", session, options: { patch } })).error.message).toContain(
    "regions in a patch",
  );
});
