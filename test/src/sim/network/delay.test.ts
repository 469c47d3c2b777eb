import { expect, test } from "vitest";
import { sitesOf } from "#src/scenario/regions";
import { DELAY_MS as d, error, events, ideal, run } from "../ideal.js";

const empty = (changes) => ideal({ durationSeconds: 0.49, workload: { tps: 0 }, ...changes });

/** When each node has handled the first proposal: it answers at once with a prepare. */
function answerMs(scenario) {
  const all = events({ ...scenario, durationSeconds: 0.99 });
  const startMs = all.find(({ type }) => type === "proposal").timeMs;
  return [1, 2, 3].map(
    (node) => all.find(({ type, from }) => type === "prepare" && from === node).timeMs - startMs,
  );
}

const rounded = (times) => times.map((ms) => Number(ms.toFixed(6)));

test("delay is latency + transmission + processing + queuing, at the slower of uplink and downlink", () => {
  // 1,250 bytes take 10 ms at 1 Mbit/s.
  const bandwidthMbps = [{ up: 2, down: 100 }, 100, { up: 100, down: 1 }, { up: 0.5, down: 4 }];
  const network = { messageBytes: 1250, processingMs: 3, queuingMs: 4, bandwidthMbps };
  const execution = { validateMessageMs: 0.5, validateBlockMs: 2 };
  const rest = d + 3 + 4 + 2.5;
  expect(rounded(answerMs(empty({ network, execution })))).toEqual([rest + 5, rest + 10, rest + 5]);
});

test("under contention a broadcast leaves the uplink one copy after another", () => {
  const network = { messageBytes: 1250, bandwidthMbps: 1, contention: true };
  expect(rounded(answerMs(empty({ network })))).toEqual([d + 10, d + 20, d + 30]);
});

test("under contention a CPU checks one message at a time", () => {
  const commitMs = (contention) =>
    run(
      ideal({
        nodes: 10,
        consensus: { protocol: "bigfoot" },
        network: { contention },
        execution: { validateMessageMs: 2 },
      }),
    ).commitMs.first;
  expect(commitMs(false)).toBeCloseTo(2 * d + 2 * 2, 2);
  // The proposal, then the eight prepares of the other replicas in turn.
  expect(commitMs(true)).toBeCloseTo(2 * d + 2 + 8 * 2, 2);
});

test("jitter spreads latency evenly, and loss drops its share of messages", () => {
  const scenario = empty({ network: { jitter: 0.4 } });
  const delays = Array.from({ length: 100 }, (_, seed) => events({ ...scenario, durationSeconds: 0.6 }, seed))
    .flat()
    .filter(({ type }) => type === "prepare")
    .map(({ timeMs }) => timeMs - 500);
  expect(error(Math.min(...delays), 0.6 * d)).toBeLessThan(0.03);
  expect(error(Math.max(...delays), 1.4 * d)).toBeLessThan(0.03);

  const messages = events(ideal({ nodes: 10, network: { loss: 0.1 } })).filter(
    ({ event }) => event === "message",
  );
  expect(error(messages.filter(({ lost }) => lost).length / messages.length, 0.1)).toBeLessThan(0.08);
});

test("a matrix gives half of each round trip, by label or last word, and regions are dealt in turn", () => {
  const matrix = {
    labels: ["Far north n-1", "South s-1"],
    rttMs: [
      [4, 60],
      [100, 8],
    ],
  };
  const network = { latencyMs: undefined, matrix, regions: ["n-1", "south s-1"] };
  expect(rounded(answerMs(empty({ network })))).toEqual([30, 2, 30]);
});

test("the distance model gives 0.022 ms a mile + 4.862 ms for a round trip", () => {
  // London and Paris lie 214 miles apart.
  const { latencyMs } = sitesOf({ regions: ["eu-west-2", "eu-west-3"], latencyScale: 1 });
  expect(2 * latencyMs[0]).toBeCloseTo(4.862, 6);
  expect(2 * latencyMs[1]).toBeCloseTo(0.022 * 214 + 4.862, 1);
});
