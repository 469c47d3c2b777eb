import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { OutputFile, writeOutput, writeOutputs } from "#src/files/output";
import { scratch } from "./scratch.js";

const { folder, save } = scratch();
const read = (path: string): string => fs.readFileSync(path, "utf8");
const MODULE = new URL("../../../dist/src/files/output.js", import.meta.url);

/** Runs code that has the module as `output`, from a shell line in which `"$@"` stands for it. */
function inShell(line: string, code: string) {
  const program = `const output = await import("${MODULE}"); ${code}`;
  const words = ["-c", line, "sh", process.execPath, "--input-type=module", "-e", program];
  return spawnSync("sh", words, { cwd: folder, encoding: "utf8" });
}

test("a reader finds the old file until the new one is whole", () => {
  const path = save("whole/a.txt", "old");
  const file = new OutputFile(path);
  file.write("new");
  expect(read(path)).toBe("old");
  file.commit();
  expect(read(path)).toBe("new");
  expect(fs.readdirSync(join(folder, "whole"))).toEqual(["a.txt"]);
});

test("of files that belong together, none is written if one cannot be", () => {
  const path = save("pair/a.txt", "old");
  const outputs = [path, join(path, "b.txt")].map((path) => ({ path, text: "new" }));
  expect(() => writeOutputs(outputs)).toThrow(/^Cannot write .*b\.txt: its folder is a file \(EEXIST\)\.$/);
  expect(() => writeOutput(path, "new", { exclusive: true })).toThrow(/EEXIST/);
  expect(read(path)).toBe("old");
  expect(fs.readdirSync(join(folder, "pair"))).toEqual(["a.txt"]);
});

describe.skipIf(process.platform === "win32")("on POSIX", () => {
  test("a link stays a link, even to a file yet to be made, and a file keeps its permissions", () => {
    const real = save("real/a.txt", "old");
    fs.chmodSync(real, 0o662);
    for (const name of ["a.txt", "b.txt"]) {
      const link = join(folder, `link-${name}`);
      fs.symlinkSync(join("real", name), link);
      writeOutput(link, "new");
      expect(fs.lstatSync(link).isSymbolicLink()).toBe(true);
      expect(read(join(folder, "real", name))).toBe("new");
    }
    expect(fs.statSync(real).mode & 0o777).toBe(0o662);
  });

  test("the longest name that the file system allows can be written", () => {
    const path = join(folder, "n".repeat(255));
    writeOutput(path, "new");
    expect(read(path)).toBe("new");
  });

  test.each([
    ['"$@"', "/dev/stdout", "first second"],
    ['"$@" | cat', "/dev/stdout", "first second"],
    ['"$@" > out.txt; cat out.txt', "/dev/stdout", "first second"],
    ['mkfifo fifo; "$@" > /dev/null & cat fifo', "fifo", "first "],
  ])("a stream is written in place: %s", (line, path, printed) => {
    const code = `output.writeOutput("${path}", "first "); process.stdout.write("second")`;
    expect(inShell(line, code)).toMatchObject({ stdout: printed, stderr: "" });
  });

  test("a log takes all of a row or none", () => {
    const path = save("log.jsonl", "row\n");
    const { stderr } = inShell('ulimit -f 1; "$@"', 'output.appendOutput("log.jsonl", "x".repeat(5000))');
    expect(stderr).toContain("Cannot write log.jsonl: file too large");
    expect(read(path)).toBe("row\n");
  });

  test("a read-only file is refused, and a writable one in a read-only folder is written", () => {
    const [locked, open] = [save("open/locked.txt", "old"), save("locked/open.txt", "old")];
    const modes = {
      ".": 0o755,
      open: 0o777,
      "open/locked.txt": 0o444,
      "locked/open.txt": 0o666,
      locked: 0o555,
    };
    for (const [name, mode] of Object.entries(modes)) fs.chmodSync(join(folder, name), mode);
    const code = `if (process.getuid() === 0) process.setuid(65534);
      for (const path of ["locked/open.txt", "open/locked.txt"]) output.writeOutput(path, "new")`;
    const { stderr } = inShell('"$@"', code);
    fs.chmodSync(join(folder, "locked"), 0o755);
    expect(stderr).toContain("Cannot write open/locked.txt: permission denied");
    expect([read(locked), read(open)]).toEqual(["old", "new"]);
  });
});
