import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Dealer } from "zeromq";
import { makeEnv } from "#envs/index";
import { makeVectorEnv } from "#envs/vector";
import { byColumn } from "#server/codec";
import { connectEnv, connectVectorEnv, type Server, startServer } from "#server/index";
import { ANY_PORT, plainClient, type Reply, SMALL, temporaryFolder } from "./harness.js";

let server: Server;
beforeAll(async () => {
  server = await startServer({ bind: ANY_PORT, workers: 2 });
});
afterAll(() => server.close());

const asSent = (result: { observation: Float32Array }): Reply =>
  JSON.parse(JSON.stringify({ ok: true, ...result, observation: [...result.observation] }));

/** A session at the start of an episode, and a local env in the same state. */
async function twins(encoding = "json") {
  const ask = plainClient(server.address, encoding);
  const { session } = await ask({ op: "make", env: "Switch-v0", scenario: SMALL });
  await ask({ op: "reset", session, seed: 3 });
  const local = makeEnv("Switch-v0", { scenario: SMALL });
  local.reset({ seed: 3 });
  return { ask, session, local };
}

describe.each(["json", "msgpack"] as const)("over %s", (encoding) => {
  it("a plain REQ client gets the trajectory of the local env", async () => {
    const ask = plainClient(server.address, encoding);
    const local = makeEnv("Trilemma-v0");
    const { session, observationSpace, actionSpace } = await ask({ op: "make", env: "Trilemma-v0" });
    expect([observationSpace, actionSpace]).toEqual([local.observationSpace, local.actionSpace]);
    const seed = Number.MAX_SAFE_INTEGER;
    expect(await ask({ op: "reset", session, seed })).toEqual(asSent(local.reset({ seed })));
    for (let step = 0; step < 20; step++) {
      const action = actionSpace.nvec.map((size: number, at: number) => (step * (at + 1)) % size);
      expect(await ask({ op: "step", session, action })).toEqual(asSent(local.step(action)));
    }
    expect(await ask({ op: "close", session })).toEqual({ ok: true });
  });

  it("the remote vector env equals the local one, across autoresets", async () => {
    const options = { scenario: SMALL, envs: 3, infos: true };
    const local = await makeVectorEnv("Switch-v0", { ...options, workers: 0 });
    const remote = await connectVectorEnv("Switch-v0", { ...options, address: server.address, encoding });
    expect(await remote.reset({ seed: 5 })).toEqual(await local.reset({ seed: 5 }));
    let endings = 0;
    for (let step = 0; step < 12; step++) {
      const actions = Int32Array.of(0, 1, step % 2);
      const result = await remote.step(actions);
      expect(result).toEqual(await local.step(actions));
      endings += result.truncated[0];
    }
    expect(endings).toBe(2);
    await remote.close();
  });
});

it("a vector session sends observations as raw little-endian float32", async () => {
  const ask = plainClient(server.address, "msgpack");
  const { session } = await ask({ op: "make", env: "Switch-v0", scenario: SMALL, envs: 2 });
  const bytes = Buffer.from((await ask({ op: "reset", session, seed: 8 })).observations);
  const expected = [8, 9].flatMap((seed) => [
    ...makeEnv("Switch-v0", { scenario: SMALL }).reset({ seed }).observation,
  ]);
  expect(Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readFloatLE(4 * at))).toEqual(expected);
});

it("infos travel by column only where that loses nothing", () => {
  const [a, b] = [
    { x: 1, gone: undefined },
    { x: 2, gone: undefined },
  ];
  expect(
    byColumn([
      { n: 1, same: a, odd: { p: 1 } },
      { n: 2, same: b, odd: { q: 1 } },
    ]),
  ).toStrictEqual({
    n: [1, 2],
    same: { x: [1, 2] },
    odd: [{ p: 1 }, { q: 1 }],
  });
  for (const rows of [[], [a, { x: 2 }], [a, { x: 2, gone: 3 }], [a, { x: 2, other: 3 }], [a, null]])
    expect(byColumn(rows)).toBe(rows);
});

it("the client patches, clones and renders as the local env does", async () => {
  const file = join(temporaryFolder(), "small.yaml");
  writeFileSync(file, JSON.stringify(SMALL));
  const remote = await connectEnv("Switch-v0", { address: server.address, scenario: file });
  const local = makeEnv("Switch-v0", { scenario: SMALL });
  const start = { seed: 1, options: { patch: { network: { latencyMs: 80 } } } };
  expect(await remote.reset(start)).toEqual(local.reset(start));
  const [remoteCopy, localCopy] = [await remote.clone(), local.clone()];
  const patch = { workload: { tps: 50 }, network: { loss: 0.01 }, faults: { crashed: [2] } };
  await remote.patch(patch);
  local.patch(patch);
  const step = await remote.step({ protocol: "bigfoot" });
  expect(step).toEqual(local.step({ protocol: "bigfoot" }));
  expect(step.info.crashed).toEqual([2]);
  expect(await remote.render()).toBe(local.render());
  await remote.close();
  expect(await remoteCopy.step(0)).toEqual(localCopy.step(0));
  await remoteCopy.close();
  await expect(remoteCopy.step(0)).rejects.toThrow("closed");
});

describe("request ids", () => {
  it("a repeated step is answered again and not run again, even on a new connection", async () => {
    const { ask, session, local } = await twins();
    const request = { op: "step", session, action: 1, id: 7 };
    const expected = { ...asSent(local.step(1)), id: 7 };
    expect(await Promise.all([ask(request), plainClient(server.address)(request)])).toEqual([
      expected,
      expected,
    ]);
    expect(await ask({ ...request, id: "7" })).toMatchObject(asSent(local.step(1)));
    expect(await ask(request)).toEqual(expected);
    expect((await ask({ ...request, action: 0 })).error.code).toBe("id_reused");
  });

  it("a refused request leaves its id free", async () => {
    const { ask, session } = await twins();
    expect(await ask({ op: "step", session, action: -1, id: 1 })).toMatchObject({ ok: false, id: 1 });
    expect(await ask({ op: "step", session, action: 0, id: 1 })).toMatchObject({ ok: true, id: 1 });
  });

  it("make and close can be repeated, and two clients with one id get two sessions", async () => {
    const [ask, other] = [plainClient(server.address), plainClient(server.address)];
    const make = { op: "make", scenario: SMALL, id: 1 };
    const { session } = await ask(make);
    expect(session).toMatch(/^[\da-f]{32}$/);
    expect((await ask(make)).session).toBe(session);
    expect((await other(make)).session).not.toBe(session);
    const close = { op: "close", session, id: 2 };
    expect([(await ask(close)).ok, (await ask(close)).ok]).toEqual([true, true]);
  });
});

it("a DEALER may leave out the empty frame and send ahead; its steps run in order", async () => {
  const { session, local } = await twins();
  const socket = new Dealer({ linger: 0, receiveTimeout: 60_000 });
  onTestFinished(() => socket.close());
  socket.connect(server.address);
  for (const action of [1, 0, 1]) await socket.send(JSON.stringify({ op: "step", session, action }));
  for (const action of [1, 0, 1])
    expect(JSON.parse(String(await socket.receive()))).toEqual(asSent(local.step(action)));
  await socket.send(["", '{"op":"hello"}', "more"]);
  const [delimiter, reply] = await socket.receive();
  expect([delimiter.length, JSON.parse(String(reply)).error.code]).toEqual([0, "malformed"]);
});

it("each refusal has its code and cause, and changes nothing", async () => {
  const { ask, session, local } = await twins();
  const fresh = (await ask({ op: "make", scenario: SMALL })).session;
  const batch = (await ask({ op: "make", env: "Switch-v0", scenario: SMALL, envs: 2 })).session;
  await ask({ op: "reset", session: batch });
  const cases: [unknown, string, string][] = [
    [Buffer.from("{"), "malformed", "JSON"],
    [Buffer.alloc(0), "malformed", "JSON"],
    [[1], "malformed", "object"],
    [Buffer.of(0xdd, 0xff, 0xff, 0xff, 0xff), "malformed", "ends early"],
    [{ op: "stpe" }, "bad_request", 'Did you mean "step"'],
    [{ op: "constructor" }, "bad_request", "unknown op"],
    [{ op: "hello", version: 2 }, "bad_version", "Upgrade the server"],
    [{ op: "make", env: "Pong-v0" }, "bad_request", "Trilemma-v0"],
    [{ op: "make", scenario: { nodez: 4 } }, "bad_scenario", 'Did you mean "nodes"'],
    [{ op: "make", scenarioYaml: "nodes: [" }, "bad_scenario", "line 1"],
    [{ op: "step", session: "0".repeat(32), action: 0 }, "unknown_session", "No such session"],
    [{ op: "step", session: fresh, action: 0 }, "needs_reset", "reset before"],
    [{ op: "step", session }, "bad_request", '"action"'],
    [{ op: "step", session, action: 99 }, "bad_action", "99"],
    [{ op: "step", session, action: null }, "bad_action", "null"],
    [{ op: "step", session, action: { protocol: "paxos" } }, "bad_action", "paxos"],
    [{ op: "step", session: batch, actions: [0, 99] }, "bad_action", "Sub-env 1"],
    [{ op: "reset", session, seed: -1 }, "bad_request", "seed"],
    [
      { op: "reset", session, seed: 9, options: { patch: { faults: { crashed: [9] } } } },
      "bad_patch",
      "crashed",
    ],
    [
      { op: "patch", session, patch: { workload: { tps: 1 }, faults: { crashed: [9] } } },
      "bad_patch",
      "crashed",
    ],
  ];
  for (const [request, code, cause] of cases) {
    expect(await ask(request)).toEqual({
      ok: false,
      error: { code, message: expect.stringContaining(cause) },
    });
  }
  for (let step = 0; step < 5; step++)
    expect(await ask({ op: "step", session, action: 1 })).toEqual(asSent(local.step(1)));
  expect((await ask({ op: "step", session, action: 1 })).error.code).toBe("needs_reset");
});

it("no request makes the server open a file", async () => {
  const { ask, session } = await twins();
  const folder = temporaryFolder();
  const [scenario, matrix, trace] = ["scenario.yaml", "rtt.csv", "trace.json"].map((name) =>
    join(folder, name),
  );
  writeFileSync(scenario, "nodes: 4");
  writeFileSync(matrix, ",a,b\na,1,20\nb,20,1\n");
  writeFileSync(trace, '[{"timestamp":1,"size":100},{"timestamp":2,"size":100}]');
  expect((await ask({ op: "make", scenario })).error.code).toBe("bad_scenario");
  for (const patch of [
    { network: { regions: ["a", "b"], matrix } },
    { workload: { trace } },
    { workload: { trace: { file: trace } } },
  ]) {
    const requests = [
      { op: "make", scenario: patch },
      { op: "make", scenarioYaml: JSON.stringify(patch) },
      { op: "make", scenario: { timeline: [{ atSeconds: 1, ...patch }] } },
      { op: "patch", session, patch },
      { op: "reset", session, options: { patch } },
    ];
    for (const request of requests) expect((await ask(request)).error.message).toContain("opens no files");
    // The files are sound: the client reads them and sends them inline.
    await (await connectEnv("Switch-v0", { address: server.address, scenario: patch as never })).close();
  }
});
