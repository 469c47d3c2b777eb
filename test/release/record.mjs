// Pins a release: node test/release/record.mjs BUILT_CHECKOUT NAME
// It writes fixtures/NAME, which the tests then hold every later version to. Never record a release again.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const [checkout, name] = process.argv.slice(2);
if (!name) throw new Error("Usage: node test/release/record.mjs BUILT_CHECKOUT NAME");
const out = join(here, "fixtures", name);
if (existsSync(out)) throw new Error(`${out} exists, and a release is recorded once.`);

/** Members that the release itself marks as no part of its interface. */
function internalMembers() {
  const dist = join(checkout, "dist");
  const files = readdirSync(dist, { recursive: true }).filter((file) => file.endsWith(".d.ts"));
  const marked = /@internal.*?\*\/\s*(?:readonly |get )?(\w+)/gs;
  return files.flatMap((file) =>
    [...readFileSync(join(dist, file), "utf8").matchAll(marked)].map((match) => match[1]),
  );
}

// In this project "consensus-gym" means the given checkout.
const project = mkdtempSync(join(tmpdir(), "consensus-gym-record-"));
try {
  cpSync(here, project, { recursive: true });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(resolve(checkout), join(project, "node_modules/consensus-gym"), "junction");
  for (const library of ["zeromq", "@msgpack"])
    symlinkSync(
      resolve(checkout, "node_modules", library),
      join(project, "node_modules", library),
      "junction",
    );
  const load = (file) => import(pathToFileURL(join(project, file)));

  const [stored, scratch] = [join(project, "inputs"), join(project, "scratch")];
  await (await load("store.mjs")).store(stored);
  rmSync(join(stored, "benchmark/report.html"));
  cpSync(stored, scratch, { recursive: true });
  mkdirSync(join(stored, "expected"));
  const { plain } = await load("compare.mjs");
  const probes = { ...(await load("surface.mjs")).surface, ...(await load("behaviour.mjs")).behaviour };
  for (const [probe, observe] of Object.entries(probes)) {
    const value = plain(await observe(scratch));
    if (probe === "types") {
      const internal = internalMembers();
      for (const members of Object.values(value).flatMap(Object.values))
        for (const key of internal) delete members[key];
    }
    writeFileSync(join(stored, "expected", `${probe}.json`), `${rows(value)}\n`);
  }
  cpSync(stored, out, { recursive: true });
} finally {
  rmSync(project, { recursive: true });
}

/** JSON with a line for each small part, which is short and still reads well in a diff. */
function rows(value, indent = "") {
  const line = JSON.stringify(value);
  if (line.length < 1000 || typeof value !== "object") return line;
  const list = Array.isArray(value);
  const parts = Object.entries(value).map(
    ([key, part]) => `${indent} ${list ? "" : `${JSON.stringify(key)}:`}${rows(part, `${indent} `)}`,
  );
  return `${list ? "[" : "{"}\n${parts.join(",\n")}\n${indent}${list ? "]" : "}"}`;
}
