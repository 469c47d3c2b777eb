import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Simulation } from "#src/index";
import { error } from "../ideal.js";
import { post, repeat, timesOf } from "./post.js";

const MSS = 1448;
/** The round trip and 200 ms. */
const RTO_MS = 300;
const split = (atSeconds: number, ...partition: number[][]) => ({ atSeconds, faults: { partition } });

describe.each([true, false])("with contention %s", (contention) => {
  const tcp = (network = {}, rest = {}) => ({
    ...rest,
    network: { transport: "tcp", contention, ...network },
  });

  test.each([20, 100, 300])(
    "slow start takes 500 kB through six flights, at a round trip of %d ms",
    (rttMs) => {
      // Five flights hold 10 + 20 + 40 + 80 + 160 segments. The rest takes 0.04 ms at 10 Gbit/s.
      const [ms] = timesOf([{ to: 1, bytes: 500_000 }], tcp({ latencyMs: rttMs / 2, bandwidthMbps: 10_000 }));
      expect(ms).toBeCloseTo(5.5 * rttMs + 0.04, 1);
    },
  );

  test("under Nagle's rule a short segment waits for the last one's acknowledgement, unless more data fills it", () => {
    const votes = [{ to: 1 }, { atMs: 10, to: 1 }, { atMs: 20, to: 1 }];
    expect(timesOf(votes, tcp())).toEqual([50, 60, 70]);
    expect(timesOf(votes, tcp({ nagle: true }))).toEqual([50, 150, 150]);
    expect(timesOf([...votes, { atMs: 30, to: 1, bytes: 5000 }], tcp({ nagle: true }))).toEqual([
      50, 80, 80, 150,
    ]);
  });

  test("the first window is ten segments", () => {
    expect(timesOf([{ to: 1, bytes: 10 * MSS }], tcp())).toEqual([50]);
    expect(timesOf([{ to: 1, bytes: 10 * MSS + 1 }], tcp())).toEqual([150]);
  });

  test("short messages count against the window too", () => {
    const times = timesOf(
      repeat(400, () => ({ to: 1, bytes: MSS / 8 })),
      tcp(),
    );
    expect(times.filter((ms) => ms === 50).length).toBe(80);
  });

  test("a window in use stays open, and one that is idle or carries only votes closes", () => {
    const block = (atMs: number) => ({ atMs, to: 1, bytes: 500_000 });
    const lastMs = (letters, network = {}) => (timesOf(letters, tcp(network)).at(-1) as number) - 10_000;
    const votes = repeat(90, (index) => ({ atMs: 1000 + 100 * index, to: 1 }));
    expect(lastMs(repeat(51, (index) => block(200 * index)))).toBe(50);
    expect(lastMs([block(0), block(10_000)])).toBe(550);
    expect(lastMs([block(0), ...votes, block(10_000)])).toBe(550);
    expect(lastMs([block(0), block(1000), block(10_000)], { slowStartAfterIdle: false })).toBe(50);
  });

  test.each([
    [{ bandwidthMbps: 10_000 }, (3 * 2 ** 20) / 100],
    [{ bandwidthMbps: 10_000, maxWindowBytes: 1e6 }, 1e6 / 100],
    [{ bandwidthMbps: 100 }, 12_500],
    [{ bandwidthMbps: { up: 1000, down: 20 } }, 2500],
  ])("a bulk flow gets the least of window over round trip and bandwidth: %j", (network, bytesPerMs) => {
    const times = timesOf(
      repeat(1000, () => ({ to: 1, bytes: 500_000 })),
      tcp(network, { durationSeconds: 300 }),
    );
    expect(times.length).toBe(1000);
    expect(error((900 * 500_000) / (times[999] - times[99]), bytesPerMs)).toBeLessThan(0.02);
  });

  test.each([0.0001, 0.001, 0.01, 0.02].flatMap((loss) => [20, 100, 300].map((rttMs) => [loss, rttMs])))(
    "a bulk flow follows Mathis's formula at a loss of %d and a round trip of %d ms",
    (loss, rttMs) => {
      // About 400 losses, of which the first 40 are left out.
      const bytes = (4 * MSS) / loss;
      const network = { loss, latencyMs: rttMs / 2, bandwidthMbps: 10_000 };
      const times = timesOf(
        repeat(100, () => ({ to: 1, bytes })),
        tcp(network, { durationSeconds: 1e5 }),
      );
      const mathis = (MSS / rttMs) * Math.sqrt(1.5 / loss);
      expect(error((90 * bytes) / (times[99] - times[9]), mathis)).toBeLessThan(0.25);
    },
  );

  test("under CUBIC a bulk flow on a long path follows the response function of RFC 9438", () => {
    const [loss, rttMs] = [1e-5, 200];
    const network = {
      loss,
      latencyMs: rttMs / 2,
      bandwidthMbps: 10_000,
      congestionControl: "cubic",
      maxWindowBytes: 2 ** 30,
    };
    const bytes = (2 * MSS) / loss;
    const times = timesOf(
      repeat(100, () => ({ to: 1, bytes })),
      tcp(network, { durationSeconds: 1e5 }),
    );
    const segments = 1.054 * (rttMs / 1000 / loss) ** 0.75;
    const ratio = (90 * bytes) / (times[99] - times[9]) / ((segments * MSS) / rttMs);
    // The function is for evenly spaced losses. Random ones leave some long gaps, in which the window grows fast.
    expect(ratio).toBeGreaterThan(1);
    expect(ratio).toBeLessThan(1.5);
  });

  test("a described machine takes in what comes over TCP at its own cost", () => {
    const machine = { ingestMsPerMb: 100 };
    const latencyMs = (rest) =>
      new Simulation(tcp({}, { nodes: 4, durationSeconds: 10, ...rest })).run().commitMs.mean;
    // A block holds half a second of 500 transactions of 512 bytes.
    expect(error(latencyMs({ machine }) - latencyMs({ machine: { ingestMsPerMb: 0 } }), 12.8)).toBeLessThan(
      0.25,
    );
  });

  test("a lone segment that is lost waits for a timeout, which doubles", () => {
    const letters = repeat(4000, (index) => ({ atMs: 100_000 * index, to: 1 }));
    const delays = timesOf(letters, tcp({ loss: 0.2 }, { durationSeconds: 400_000 })).map(
      (ms) => ms % 100_000,
    );
    for (const losses of [0, 1, 2]) {
      const share = delays.filter((ms) => ms === 50 + RTO_MS * (2 ** losses - 1)).length / 4000;
      expect(error(share, 0.8 * 0.2 ** losses)).toBeLessThan(0.15);
    }
  });

  test("a later segment shows a loss within a round trip, and waits behind it", () => {
    const letters = [{ to: 1 }, { atMs: 10, to: 1 }];
    const lossy = tcp({ loss: 0.999999 }, { timeline: [{ atSeconds: 0.005, network: { loss: 0 } }] });
    expect(timesOf(letters, lossy)).toEqual([160, 160]);
  });

  test("every message arrives once and in order, whatever the loss, jitter and links", () => {
    const sizes = fc.array(fc.constantFrom(0, 100, 1448, 5000, 60_000), { minLength: 20, maxLength: 60 });
    const mbps = fc.constantFrom(2, 50, 10_000);
    const network = fc.record({
      loss: fc.constantFrom(0, 0.02, 0.2),
      jitter: fc.constantFrom(0, 1),
      latencyMs: fc.constantFrom(0, 1, 50),
      bandwidthMbps: fc.record({ up: mbps, down: mbps }),
    });
    const property = fc.property(sizes, network, fc.nat(20), fc.nat(), (bytes, links, gapMs, seed) => {
      const letters = bytes.map((size, index) => ({ atMs: gapMs * index, from: index % 2, bytes: size }));
      const { receipts, simulation } = post(letters, tcp(links, { nodes: 3, durationSeconds: 1e5 }), seed);
      for (const from of [0, 1]) {
        const heard = receipts.filter(({ node, letter }) => node === 2 && letter % 2 === from);
        expect(heard.map(({ letter }) => letter)).toEqual([...bytes.keys()].filter((i) => i % 2 === from));
      }
      expect(simulation.state.transport.slots.envelopes.filter(Boolean)).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test("a crash of either end loses what was queued", () => {
    // Each takes a second to leave.
    const letters = [...repeat(5, () => ({ to: 1, bytes: 1_250_000 })), { atMs: 9000, to: 1 }];
    for (const node of [0, 1]) {
      const timeline = [
        { atSeconds: 3, faults: { crashed: [node] } },
        { atSeconds: 3.5, faults: { crashed: [] } },
      ];
      const { receipts } = post(letters, tcp({ bandwidthMbps: 10 }, { timeline }));
      expect(receipts.map(({ letter }) => letter)).toEqual([0, 1, 5]);
    }
  });

  test("what is sent into a partition or total loss arrives with the first retransmission after it", () => {
    const letters = [
      { atMs: 1000, to: 1 },
      { atMs: 2000, to: 1 },
    ];
    // Timeouts end 1, 3, 7, 15 and 31 times the first after the sending.
    const atMs = 1000 + 31 * RTO_MS + 50;
    expect(timesOf(letters, tcp({}, { timeline: [split(0.5, [0]), split(6)] }))).toEqual([atMs, atMs]);
    const timeline = [{ atSeconds: 6, network: { loss: 0 } }];
    expect(timesOf(letters, tcp({ loss: 1 }, { timeline }))).toEqual([atMs, atMs]);
  });

  test("a connection is given up at the first timeout after 924.6 s, and the next message opens another", () => {
    const letters = [
      { atMs: 1000, to: 1 },
      { atMs: 1_500_000, to: 1 },
    ];
    const heard = (healSeconds: number) =>
      post(letters, tcp({}, { durationSeconds: 2000, timeline: [split(0.5, [0]), split(healSeconds)] }))
        .receipts;
    expect(heard(850).map(({ letter }) => letter)).toEqual([0, 1]);
    expect(heard(1100)).toEqual([{ letter: 1, node: 1, atMs: expect.closeTo(1_500_050, 2) }]);
  });

  test("a run is the same when it is cut into steps and cloned", () => {
    const timeline = [split(3, [0, 1]), split(5), { atSeconds: 7, faults: { crashed: [2] } }];
    const rest = { nodes: 7, durationSeconds: 20, timeline, mempool: { nagle: true } };
    const scenario = tcp({ loss: 0.02, gossip: { fanout: 3 } }, rest);
    let stepped = new Simulation(scenario);
    for (let ms = 0; ms < 20_000; ms += 2777) {
      stepped.runUntil(ms);
      stepped = stepped.clone();
    }
    const whole = new Simulation(scenario).run();
    expect(whole.blocks).toBeGreaterThan(5);
    expect(stepped.run()).toEqual(whole);
  });
});

test("a host that has too many messages waiting gives up its longest connection", () => {
  // Its share is 2^21 / 256 messages.
  const letters = [{ to: 2 }, ...repeat(9000, () => ({ to: 1 }))];
  const scenario = { nodes: 256, faults: { partition: [[0]] }, timeline: [split(1)] };
  const { receipts } = post(letters, { ...scenario, durationSeconds: 5, network: { transport: "tcp" } });
  expect(receipts.filter(({ node }) => node === 2).length).toBe(1);
  expect(receipts.filter(({ node }) => node === 1).length).toBe(9000 - 8192);
});

test("connections share the uplink, and one that its window holds back takes only what it sends", () => {
  const letters = [1, 2].map((to) => ({ to, bytes: 125e6 }));
  const network = { transport: "tcp", bandwidthMbps: 100, maxWindowBytes: 500_000 };
  const firstMs = (farMs: number) => {
    const rttMs = [0, 1, 2].map((a) => [0, 1, 2].map((b) => (a === 1 || b === 1 ? farMs : 2)));
    const sites = { latencyMs: undefined, matrix: { labels: ["a", "b", "c"], rttMs } };
    return timesOf(letters, { nodes: 3, network: { ...network, ...sites } })[0];
  };
  expect(error(firstMs(2), 20_000)).toBeLessThan(0.02);
  // The far one sends 500 kB in 400 ms, which is a tenth of the uplink.
  expect(error(firstMs(400), 10_000 / 0.9)).toBeLessThan(0.03);
});

test("a vote does not wait for another connection's block", () => {
  const letters = [
    { to: 1, bytes: 1e7 },
    { atMs: 2000, to: 2, bytes: 125 },
  ];
  expect(timesOf(letters, { nodes: 3, network: { transport: "tcp", bandwidthMbps: 10 } })[0]).toBe(2050.1);
});
