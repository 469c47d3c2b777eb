import { execFileSync } from "node:child_process";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkScenarioFile, inlineFiles, readScenarioFile } from "#src/files/scenario-file";
import { scenarioSchema } from "#src/scenario/schema";
import { validate } from "#src/scenario/validate";
import { SAVINGS, scratch } from "./scratch.js";

const { folder, save } = scratch();
const check = (input: unknown) => validate(scenarioSchema, input, "scenario");
const read = (content: string | Uint8Array) =>
  checkScenarioFile(save("s.yaml", content), check, { warn: () => {} });

const expected = {
  name: "São",
  nodes: 7,
  consensus: { protocol: "pbft", proposer: "sticky" },
  network: { jitter: 0.25, contention: false },
};
const yaml =
  "name: São\nnodes: 7\nconsensus: { protocol: pbft, proposer: sticky }\nnetwork:\n  jitter: 0.25\n  contention: false\n";

test.each(SAVINGS)("saved with %s", (_, store) => {
  expect(read(store(yaml))).toEqual(expected);
  expect(read(store(JSON.stringify(expected, null, "\t")))).toEqual(expected);
});

test.each([
  ["letter case and spaces", yaml.replace("nodes", "Nodes").replace("sticky", '" Sticky "')],
  ["a protocol in capitals, and a combining accent", yaml.replace("pbft", "PBFT").normalize("NFD")],
  ["numbers and switches as text", yaml.replace("7", '"7"').replace("0.25", "0,25").replace("false", "No")],
  ["no-break spaces", yaml.replaceAll(" ", "\u00a0")],
  ["markers and an emptied section", `---\n${yaml}faults:\n  # crashed: 1\n---\n`],
  ["merge keys", yaml.replace("jitter: 0.25", "<<: [{ jitter: 0.25, contention: true }, { jitter: 1 }]")],
  [
    "JSON with comments",
    `// mine\n${JSON.stringify({ $schema: "https://example.org/s", ...expected }).slice(0, -1)}, // end\n}`,
  ],
])("%s", (_, text) => expect(read(text)).toEqual(expected));

test("an anchor may be used many times", () => {
  const patches = Array.from({ length: 500 }, (_, index) => `  - { atSeconds: ${index}, workload: *busy }`);
  expect(
    read(`workload: &busy { tps: 9 }\ntimeline:\n${patches.join("\n")}`).timeline?.[499].workload,
  ).toEqual({ tps: 9 });
});

test("an empty file gives the defaults, with a warning", () => {
  const warnings: string[] = [];
  expect(
    readScenarioFile(save("empty.yaml", "# nothing\n"), { warn: (text) => warnings.push(text) }),
  ).toEqual({});
  expect(warnings).toEqual([expect.stringMatching(/sets nothing/)]);
});

test("paths are relative to the scenario, and are inlined wherever a patch may stand", () => {
  save("net/data/m.csv", ",a\na,4");
  save("net/data/t.csv", "time\n5");
  const patch = { network: { matrix: "data\\m.csv" }, workload: { trace: { file: "data/t.csv" } } };
  const inlined = (txBytes: number) => ({
    network: { matrix: { labels: ["a"], rttMs: [[4]] } },
    workload: { trace: { atSeconds: [0], untilSeconds: [0], count: [1], txBytes: [txBytes] } },
  });
  const nest = (inner: (txBytes: number) => object) => ({
    ...inner(512),
    timeline: [
      { atSeconds: 9, ...inner(64) },
      { atSeconds: 5, workload: { txBytes: 64 } },
    ],
    variants: [{ workload: { txBytes: 99 }, regimes: { choices: [{ name: "x", ...inner(99) }] } }],
  });
  const written = nest(() => patch);
  expect(readScenarioFile(save("net/s.json", JSON.stringify(written)))).toEqual(nest(inlined));
  expect(inlineFiles(written, join(folder, "net"))).toEqual(nest(inlined));
  expect(patch.network.matrix).toBe("data\\m.csv");
  expect(inlineFiles(nest(inlined), "/nowhere")).toEqual(nest(inlined));
});

const bomb = Array.from(
  { length: 12 },
  (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`,
);
const chain = Array.from({ length: 50 }, (_, level) => `a${level + 1}: &a${level + 1} [*a${level}]`);

test.each([
  [
    "nodes: 4\nconsensus:\n  blockByte: 5",
    /s\.yaml, line 3: consensus: unknown key "blockByte". Did you mean "blockBytes"/,
  ],
  ["nodes: 4\ntimeline:\n  - atSeconds: 1\n    nodes: many", /line 4: timeline\[0\].nodes: expected/],
  ["nodes: 0\n\nnode: 3", /line 1: nodes: .*\n.*line 3: unknown key "node"/],
  ["workload:\n  trace:\n    file: t.csv\n    sise: 3", /line 4: workload.trace: unknown key "sise"/],
  ["workload:\n  tps: 1,500", /line 2: workload.tps: "1,500" could be 1.5 or 1500/],
  ["network: { jitter: 0,2 }", /line 1: 2 stands alone.* decimal point/],
  ["My network\nnodes: 4", /line 1: .* Start a title or remark with #/],
  ["nodes: 4\nnodes: 5", /line 2: the key "nodes" is given twice/],
  ["nodes: 4\nNodes: 5", /line 2: nodes: the key is given twice/],
  ["network:\n\tloss: 0", /line 2: Tabs/],
  ["nodes: 4\n---\nnodes: 5", /line 3: a second document/],
  ["version: 2\nfuture: 1", /line 1: has version 2, which is newer/],
  ["- 1", /expected a scenario/],
  ["__proto__: { nodes: 4 }", /unknown key "__proto__"/],
  ["name: !!js/function x", /line 1: Unresolved tag/],
  ["network: { matrix: S.yaml }", /S\.yaml: no such file. Did you mean "s.yaml"|found no/],
  ["network: { matrix: . }", /is a folder/],
  ["a: &a [*a]", /line 1: the alias "a" names no finished anchor/],
  [`a0: &a0 1\n${bomb.join("\n")}`, /line 8: with its aliases expanded, has more than the limit/],
  [`a0: &a0 1\n${chain.join("\n")}`, /nested deeper than the limit of 32/],
  [`a: ${"[".repeat(100_000)}`, /nested deeper/],
  ["- ".repeat(100_000), /nested deeper/],
  ['{"a":'.repeat(100_000), /nested deeper/],
  ["# filler\n".repeat(250_000), /limit of 2 MB/],
])("refusal %#", (text, message) => expect(() => read(text)).toThrow(message));

test("a file past the size limit is refused unread", () => {
  const path = save("huge.json", "");
  truncateSync(path, 101_000_000);
  expect(() => readScenarioFile(path)).toThrow(/has 101 MB, and the limit is 100 MB/);
});

test.skipIf(process.platform === "win32")("a pipe or a device is refused without waiting", () => {
  execFileSync("mkfifo", [join(folder, "pipe")]);
  expect(() => readScenarioFile(join(folder, "pipe"))).toThrow(/is a pipe or a device/);
  expect(() => read("workload: { trace: /dev/zero }")).toThrow(/is a pipe or a device/);
});
