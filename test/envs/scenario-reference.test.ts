// Keeps the template, the JSON Schema and the docs in step with the scenario's schema.
import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { builtinNames, builtinScenario, loadScenario, resolveScenario } from "#envs/scenarios/index";
import { scenarioJsonSchema } from "#envs/scenarios/json-schema";
import { remarksOn } from "#envs/scenarios/remarks";
import { TEMPLATE } from "#envs/scenarios/template";
import { grouped, LIMITS, MB } from "#src/files/limits";
import { matrixFileSchema, traceFileSchema } from "#src/files/references";
import { candidates, type Role } from "#src/files/trace/columns";
import { behaviourNames } from "#src/scenario/declaration";
import { patchSchema } from "#src/scenario/schema";
import { scratch } from "../src/files/scratch.js";

const { save } = scratch();
const schema = scenarioJsonSchema();
const accepts = new Ajv({ allowUnionTypes: true }).compile(schema);
const doc = (name: string): string =>
  readFileSync(new URL(`../../docs/engineer/${name}`, import.meta.url), "utf8");
const blocks = (text: string, language: string): string[] =>
  [...text.matchAll(new RegExp(`\`\`\`${language}\n([^\`]*)`, "g"))].map(([, body]) => body);
const rows = (text: string): Map<string, string[]> =>
  new Map(
    [...text.matchAll(/^\| `([^`]+)` +\|(.*)\|$/gm)].map(([, key, rest]) => [
      key,
      rest.split("|").map((cell) => cell.trim()),
    ]),
  );

interface Node {
  properties?: Record<string, Node>;
  items?: Node;
  anyOf?: Node[];
  type?: string;
  default?: unknown;
}

/** Every key that holds a value, with its default. A patch's keys are listed once, at the top. */
function leaves(node: Node, key = ""): [key: string, fallback: unknown][] {
  const [first, second] = node.anyOf ?? [];
  if (second?.type === "null") return leaves(first, key);
  if (node.items?.properties && key !== "variants") return leaves(node.items, `${key}[]`);
  if (!node.properties) return [[key, node.default]];
  return Object.entries(node.properties)
    .filter(([name]) => name !== "$schema" && !(/^(timeline|regimes)/.test(key) && name in patchSchema.shape))
    .flatMap(([name, child]) => leaves(child, key ? `${key}.${name}` : name));
}

describe("docs/engineer/scenarios.md", () => {
  const documented = rows(doc("scenarios.md"));
  const keys = leaves(schema as Node);

  test("has a row for each key and each behaviour, and no other", () => {
    expect([...documented.keys()].sort()).toEqual([...keys.map(([key]) => key), ...behaviourNames()].sort());
  });

  test("gives each default as the schema has it", () => {
    for (const [key, fallback] of keys) {
      const cell = documented.get(key)?.[0] ?? "";
      if (cell === "" || cell.startsWith("`"))
        expect(parse(cell.replaceAll("`", "")) ?? undefined, key).toEqual(fallback);
    }
  });

  test("has examples that load", () => {
    const nodes = blocks(doc("scenarios.md"), "yaml").map((text) => resolveScenario(parse(text)).nodes);
    expect(nodes).toEqual([25, 13]);
  });
});

describe("docs/engineer/files.md", () => {
  const text = doc("files.md");
  const [transactions, rates, matrix] = blocks(text, "csv");

  test("names every option, and only usual names that are found", () => {
    const documented = rows(text);
    const options = Object.keys({ ...traceFileSchema.shape, ...matrixFileSchema.shape });
    expect([...documented.keys()]).toEqual(expect.arrayContaining(options));
    for (const [role, [, names]] of documented)
      for (const name of names?.split(", ") ?? [])
        if (/^\w+$/.test(name)) expect(candidates([name], role as Role, undefined), name).toEqual([0]);
  });

  test("has options that the JSON Schema knows", () => {
    const trace = {
      file: "t",
      rate: ["a", 3],
      series: ["x"],
      scale: 2,
      startSeconds: 60,
      clockChanges: true,
    };
    expect(
      accepts({ workload: { trace }, network: { matrix: { file: "m", oneWay: true, element: 1 } } }),
    ).toBe(true);
    expect(accepts({ workload: { trace: { file: "t", oneWay: true } } })).toBe(false);
  });

  test("shows a refusal as it is printed", () => {
    const csv = blocks(text, "csv").at(-1) ?? "";
    save("blocks.csv", csv);
    const [printed] = blocks(text, "text");
    expect(() => loadScenario(save("b.yaml", "workload: { trace: blocks.csv }"))).toThrow(
      printed.replace("error: ", "").trim(),
    );
  });

  test("states the limits in force", () => {
    const sizes = [LIMITS.yamlBytes, LIMITS.jsonBytes, LIMITS.matrixBytes, LIMITS.traceBytes];
    for (const bytes of sizes) expect(text).toContain(`| ${grouped(bytes / MB)} MB`);
    expect(text).toContain(`${LIMITS.depth} levels`);
    expect(text).toContain(`${grouped(LIMITS.rowCharacters)} characters`);
    expect(text).toContain(`${grouped(LIMITS.inlinedNumbers)} numbers`);
  });

  test.each([
    [transactions, [1, 1]],
    [rates, [200 * 60, 1500 * 30, 0]],
  ])("has examples that load (%#)", (trace, counts) => {
    save("arrivals.csv", trace);
    save("rtt.csv", matrix);
    const { workload, network } = loadScenario(save("example.yaml", blocks(text, "yaml")[0]));
    expect(workload.trace?.count).toEqual(counts);
    expect(network.matrix?.rttMs[0]).toEqual([1.2, 112]);
  });
});

describe("the template", () => {
  test("is valid and earns no remark", () => {
    expect(accepts(parse(TEMPLATE))).toBe(true);
    expect(remarksOn(resolveScenario(parse(TEMPLATE)))).toEqual([]);
  });

  test("stays valid with every commented key in use", () => {
    save("arrivals.csv", "time\n0\n1");
    save(
      "rtt.csv",
      "from,to,rtt\nus-east-1,eu-north-1,9\nus-east-1,ap-northeast-1,9\neu-north-1,ap-northeast-1,9",
    );
    const text = TEMPLATE.replace(/^( +)# (?=[a-z]\w*: )/gm, "$1");
    expect(accepts(parse(text))).toBe(true);
    const scenario = loadScenario(save("all.yaml", text));
    expect(scenario).toMatchObject({ consensus: { committee: 7 }, network: { gossip: { fanout: 4 } } });
    expect(remarksOn(scenario)).toEqual([
      expect.stringMatching(/"surge" sets workload.tps/),
      expect.stringMatching(/idle/),
    ]);
  });
});

describe("the JSON Schema", () => {
  test.each(builtinNames())("accepts %s", (name) => {
    expect(accepts(JSON.parse(JSON.stringify(builtinScenario(name)))), JSON.stringify(accepts.errors)).toBe(
      true,
    );
  });

  test.each<[object, boolean]>([
    [{}, true],
    [{ extends: "consortium", consensus: { protocol: "from-a-plugin" } }, true],
    [{ timeline: [{ atSeconds: 1, workload: { trace: { file: "t.tsv", size: 3 } } }] }, true],
    [{ consensus: { blockByte: 5 } }, false],
    [{ network: { loss: 2 } }, false],
    [{ timeline: [{ nodes: 4 }] }, false],
    [{ env: { reward: { weights: { speed: 1 } } } }, false],
  ])("on %j gives %s", (scenario, valid) => expect(accepts(scenario)).toBe(valid));
});
