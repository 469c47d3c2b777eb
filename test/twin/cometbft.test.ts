import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeEach, describe, expect, test } from "vitest";
import { InputError } from "#src/errors";
import { cometbftSource } from "#twin/cometbft";
import { readNodeTimeouts } from "#twin/cometbft-config";
import { parseNanoTime } from "#twin/cometbft-rpc";
import { type Source, SourceError } from "#twin/telemetry";
import { addressOf, MockNode } from "./mock-node";

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);
const heights = async (source: Source): Promise<number[]> =>
  (await source.poll()).blocks.map((block) => block.height);

describe("the CometBFT adapter", () => {
  let node: MockNode;
  let source: Source;
  beforeEach(async () => {
    node = await new MockNode().start();
    source = cometbftSource(node.url, { requestTimeoutMs: 60_000 });
  });
  afterEach(() => node.stop());

  function reply(method: string, status: number, body: unknown): void {
    node.intercept = (asked, response) => {
      if (asked === method)
        response.writeHead(status).end(typeof body === "string" ? body : JSON.stringify(body));
      return asked === method;
    };
  }

  test("pages through blocks in order, once each, and leaves the newest until its commit is canonical", async () => {
    node.latest = 46;
    expect(await heights(source)).toEqual(range(1, 45));
    expect(await heights(source)).toEqual([]);
    node.latest = 48;
    expect(await heights(source)).toEqual([46, 47]);
    expect(new Set(node.requests.map((request) => request.method))).toEqual(new Set(["GET"]));
  });

  test("reads numbers from strings, and times below a millisecond from the median vote", async () => {
    node.latest = 4;
    expect((await source.poll()).blocks[2]).toMatchObject({
      height: 3,
      timeMs: node.startMs + 3000.75,
      transactions: 100,
      bytes: 20_000,
      pending: 7,
      // MaxDataBytes of types/block.go for four validators.
      consensus: { protocol: "tendermint", blockBytes: 22_020_096 - 1175 },
    });
  });

  test("pages through validators, names an absent one by its place, and counts a nil vote as present", async () => {
    node.latest = 4;
    node.validatorsAt = (height) => (height < 3 ? 200 : 205);
    node.flagOf = (_, validator) => ({ 7: 3, 150: 1 })[validator] ?? 2;
    const { blocks } = await source.poll();
    expect(blocks.map((block) => block.validators?.length)).toEqual([200, 200, 205]);
    expect(blocks[2].missing).toEqual([addressOf(150)]);
    expect(node.requests.filter((request) => request.url?.includes("/validators"))).toHaveLength(2 + 3);
  });

  test("starts at the earliest height that a node holds, and reads back only so far", async () => {
    Object.assign(node, { earliest: 995, latest: 1000 });
    expect(await heights(source)).toEqual(range(995, 999));
    expect(await heights(cometbftSource(node.url, { backfillBlocks: 2 }))).toEqual([998, 999]);
  });

  test.each(["blockchain", "commit", "validators"])(
    "skips heights pruned just before /%s",
    async (method) => {
      node.intercept = (asked) => {
        if (asked === method) node.earliest = 25;
        return false;
      };
      expect(await heights(source)).toEqual(range(25, 29));
    },
  );

  test("takes the spec's forms as well as the node's", async () => {
    const header = { height: "5", validators_hash: "A", consensus_hash: "B" };
    node.latest = 6;
    reply("blockchain", 200, { result: { block_metas: [{ block_size: 1890, num_txs: "4", header }, null] } });
    expect((await source.poll()).blocks).toMatchObject([{ height: 5, bytes: 1000 }]);
  });

  test.each([
    [500, { error: { code: -32603, message: "Internal error", data: "disk is full" } }, /disk is full/],
    [200, { error: { code: -32601, message: "Method not found" } }, /Method not found/],
    [500, { error: "Description of failure" }, /Description of failure/],
    [502, "<html>Bad gateway</html>", /HTTP 502, and not JSON/],
    [429, { message: "slow down" }, /HTTP 429/],
    [200, "null", /expected object/],
    [
      200,
      { result: { canonical: true, signed_header: { commit: { round: "x" } } } },
      /round: expected digits/,
    ],
    [
      200,
      { result: { canonical: true, signed_header: { commit: { round: 0, signatures: [] } } } },
      /does not match/,
    ],
  ])("names the cause of a bad reply, and loses no block: %i %j", async (status, body, message) => {
    node.latest = 4;
    reply("commit", status, body);
    const error = await source.poll().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SourceError);
    expect(error.message).toMatch(message);
    node.intercept = () => false;
    expect(await heights(source)).toEqual([1, 2, 3]);
  });

  test("outlives a node that goes away, catches up, hangs or begins a new chain", async () => {
    node.latest = 4;
    await source.poll();
    await node.stop();
    await expect(source.poll()).rejects.toThrow(SourceError);
    await node.start();
    Object.assign(node, { latest: 7, catchingUp: true });
    await expect(source.poll()).rejects.toThrow(/catching up/);
    node.catchingUp = false;
    expect(await heights(source)).toEqual([4, 5, 6]);
    Object.assign(node, { latest: 3, network: "mock-2" });
    expect(await heights(source)).toEqual([1, 2]);
    node.intercept = () => true;
    await expect(cometbftSource(node.url, { requestTimeoutMs: 50 }).poll()).rejects.toThrow(
      /no reply in 50 ms/,
    );
  });

  test("tells a chain that was reset under its old name from a node that lags or prunes", async () => {
    await source.poll();
    node.latest = 20;
    expect(await heights(source)).toEqual([]);
    Object.assign(node, { earliest: 10, latest: 31 });
    expect(await heights(source)).toEqual([30]);
    node.earliest = 1;
    await source.poll();
    Object.assign(node, { latest: 4, startMs: Date.now() });
    expect(await heights(source)).toEqual([1, 2, 3]);
  });

  test("takes in the blocks that were made while it read back", async () => {
    node.intercept = (method) => {
      if (method === "commit") node.latest = 40;
      return false;
    };
    expect(await heights(source)).toEqual(range(1, 39));
  });

  test("gets through a node that refuses every fifteenth request", async () => {
    node.intercept = (_, response) => node.requests.length % 15 === 0 && !!response.writeHead(429).end("{}");
    const read: number[] = [];
    for (let poll = 0; poll < 4; poll++) read.push(...(await heights(source).catch(() => [])));
    expect(read).toEqual(range(1, 29));
  });

  test("knows that the blocks of a halted chain are old", async () => {
    node.startMs -= 3_600_000;
    expect((await source.poll()).ageMs).toBeGreaterThan(3_590_000);
  });

  test("does without the mempool call, and says what the simulator leaves out", async () => {
    Object.assign(node, { latest: 3, maxBytes: "-1", maxGas: "5000", powerOf: (i: number) => `${i + 1}` });
    reply("num_unconfirmed_txs", 403, "Forbidden");
    const { blocks, notes } = await source.poll();
    expect(blocks[1].pending).toBeUndefined();
    expect(blocks[1].consensus?.blockBytes).toBe(104_857_600 - 1175);
    expect(notes?.join()).toMatch(/power is uneven.*5000 gas.*--node-config/);
  });

  test("keeps a URL's path and login, and shows neither in an error", async () => {
    reply("status", 401, {});
    const url = `${node.url.replace("//", "//me:p%40ss@")}/secret/`;
    const error = await cometbftSource(url)
      .poll()
      .catch((thrown) => thrown);
    expect(error.message).toBe(`${new URL(node.url).host} /status: HTTP 401`);
    expect(node.requests[0].url).toBe("/secret/status");
    expect(node.requests[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);
    expect(() => cometbftSource(node.url.replace("http", "ws"))).toThrow(InputError);
  });
});

test("times keep their nanoseconds and their zone", () => {
  const second = Date.UTC(2019, 3, 22, 17, 1, 58);
  expect(parseNanoTime("2019-04-22T17:01:58.376629719Z") - second).toBeCloseTo(376.6297, 3);
  expect(parseNanoTime("2019-04-22T19:01:58.5+02:00") - second).toBe(500);
  expect(parseNanoTime("2019-04-22T17:01:58Z")).toBe(second);
  expect(parseNanoTime("22 April 2019")).toBeNaN();
});

describe("a node's config.toml", () => {
  const folder = mkdtempSync(join(tmpdir(), "twin-config-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  function read(text: string): unknown {
    writeFileSync(join(folder, "config.toml"), text);
    return readNodeTimeouts(join(folder, "config.toml"));
  }

  test("gives Go durations, and defaults for what it leaves out", () => {
    const text = '\uFEFF[consensus]\r\ntimeout_propose = "1m2.5s"\r\ntimeout_commit = "0s" # none\r\n';
    expect(read(text)).toEqual({ proposeMs: 62_500, precommitMs: 1000, commitMs: 0 });
  });

  test("is refused with the cause", () => {
    expect(() => read('[consensus]\ntimeout_commit = "5 s"')).toThrow(/timeout_commit is "5 s"/);
    expect(() => read("[api]\nenable = true")).toThrow(/no \[consensus\] table/);
    expect(() => read("[consensus")).toThrow(InputError);
    expect(() => readNodeTimeouts(folder)).toThrow(/is a folder/);
  });
});
