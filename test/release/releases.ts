import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, it } from "vitest";
import { breaks, plain } from "./compare.mjs";
import { readJson, root } from "./package.mjs";

const fixtures = fileURLToPath(new URL("fixtures", import.meta.url));
export const RELEASES = readdirSync(fixtures);

/** A user's project that holds the release's files, and has the present package installed. */
export function projectOf(release: string): string {
  const folder = mkdtempSync(join(tmpdir(), "consensus-gym-pinned-"));
  beforeAll(() => {
    cpSync(join(fixtures, release), folder, { recursive: true });
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(root, join(folder, "node_modules/consensus-gym"), "junction");
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

export function itKeeps(
  folder: string,
  probes: Record<string, (folder: string, released: unknown) => unknown>,
): void {
  it.concurrent.each(Object.keys(probes))("keeps its %s", async (probe) => {
    const released = readJson(folder, "expected", `${probe}.json`);
    expect(breaks(released, plain(await probes[probe](folder, released)))).toEqual([]);
  });
}
