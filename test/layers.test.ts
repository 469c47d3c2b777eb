import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { describe, expect, it } from "vitest";

const root = fileURLToPath(new URL("..", import.meta.url));
const LAYERS = ["cli", "training", "agents", "envs", "src"];

/** The imports of a source file, type-only and dynamic ones too, that leave its layer other than downwards. */
function upwardImports(file: string, source: string): string[] {
  const own = LAYERS.indexOf(file.split("/")[0]);
  const specifiers = [...source.matchAll(/\b(?:from|import)\s*\(?\s*"([.#][^"]*)"/g)].map(
    (match) => match[1],
  );
  return specifiers.filter((specifier) => {
    const target = specifier.startsWith("#") ? specifier.slice(1) : posix.join(dirname(file), specifier);
    return LAYERS.indexOf(target.split("/")[0]) < own;
  });
}

/** Which of TF.js and ZeroMQ a new process has loaded after it has run some code. Both are CommonJS. */
function heavyPackagesAfter(code: string): string[] {
  const report = `const { createRequire } = await import("node:module");
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).join("\\n"));`;
  const files = execFileSync(process.execPath, ["--input-type=module", "-e", `${code};${report}`], {
    cwd: root,
  });
  return ["@tensorflow", "zeromq"].filter((name) => files.includes(join("node_modules", name)));
}

const load = (file: string): string => `(await import("${pathToFileURL(join(root, "dist", file))}"))`;

describe("layers", () => {
  it("imports point down the list only", () => {
    const files = LAYERS.filter((layer) => existsSync(join(root, layer))).flatMap((layer) =>
      readdirSync(join(root, layer), { recursive: true, encoding: "utf8" })
        .filter((file) => file.endsWith(".ts"))
        .map((file) => `${layer}/${file.replaceAll("\\", "/")}`),
    );
    expect(files).toContain("envs/vector.ts");
    const wrong = files.flatMap((file) =>
      upwardImports(file, readFileSync(join(root, file), "utf8")).map((specifier) => `${file}: ${specifier}`),
    );
    expect(wrong).toEqual([]);
  });

  it("the check sees each form of an upward import", () => {
    const source = `import type { A } from "../../agents/a.js"; await import("../../cli/b.js");
      export * from "#training/c"; import "../../bench/d.js"; import { E } from "../../src/e.js";`;
    expect(upwardImports("envs/server/x.ts", source)).toEqual([
      "../../agents/a.js",
      "../../cli/b.js",
      "#training/c",
      "../../bench/d.js",
    ]);
  });

  it("the simulator and the environments load neither TF.js nor ZeroMQ", () => {
    const play = `const env = ${load("envs/index.js")}.makeEnv("Switch-v0"); env.reset({ seed: 1 }); env.step(0)`;
    expect(heavyPackagesAfter(`${load("src/index.js")}; ${load("envs/vector.js")}; ${play}`)).toEqual([]);
  });

  it("the check sees both when they are loaded", () => {
    const code = `${load("server/index.js")}; await import("@tensorflow/tfjs-core")`;
    expect(heavyPackagesAfter(code)).toEqual(["@tensorflow", "zeromq"]);
  });
});
