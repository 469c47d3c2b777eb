import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

/** A folder that is removed after the calling file's tests, and a way to save files in it. */
export function scratch(): { folder: string; save(name: string, content: string | Uint8Array): string } {
  const folder = mkdtempSync(join(tmpdir(), "consensus-gym-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const save = (name: string, content: string | Uint8Array): string => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  };
  return { folder, save };
}

/** The ways in which editors store the same text. */
export const SAVINGS: [name: string, store: (text: string) => string | Uint8Array][] = [
  ["a byte-order mark", (text) => `\uFEFF${text}`],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["big-endian UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
  ["UTF-16 without a mark", (text) => Buffer.from(text, "utf16le")],
  ["Windows-1252", (text) => Buffer.from(text, "latin1")],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["CR", (text) => text.replaceAll("\n", "\r")],
  ["no last line end", (text) => text.trimEnd()],
  ["empty lines", (text) => `\n${text.replaceAll("\n", "\n  \n")}`],
  ["a code fence", (text) => `\`\`\`text\n${text}\n\`\`\`\n`],
];
