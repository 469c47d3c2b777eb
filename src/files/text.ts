import { isUtf8 } from "node:buffer";
import { closeSync, constants, existsSync, fstatSync, openSync, readdirSync, readSync } from "node:fs";
import { basename, dirname } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import { quote } from "../errors.js";
import { gunzip } from "./gzip.js";
import { grouped, MB } from "./limits.js";
import { FileError, locate } from "./problems.js";

const CHUNK_BYTES = 1 << 16;

const SIGNATURES: [start: string, cause: string][] = [
  ["1f8b", "is compressed twice. Unpack it once"],
  ["425a6839", "is compressed with bzip2. Unpack it first"],
  ["fd377a585a00", "is compressed with xz. Unpack it first"],
  ["28b52ffd", "is compressed with zstd. Unpack it first"],
  ["504b0304", "is a zip archive or a workbook. Unpack it, or save the sheet as CSV"],
  ["d0cf11e0", "is an Office document. Save the sheet as CSV"],
  ["5041523115", "is a Parquet file. Export it as CSV or JSON Lines"],
  ["fffe0000", "is in UTF-32. Save it as UTF-8"],
  ["0000feff", "is in UTF-32. Save it as UTF-8"],
];

const UTF8_LETTER_OR_STRAY_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** A text file that can be read any number of times, in any of the encodings that editors save, gzipped or not. */
export class TextFile {
  /** The first line found to hold bytes that are not UTF-8. They are read as Windows-1252. */
  guessedLine: number | undefined;

  constructor(
    readonly path: string,
    private readonly mostBytes: number,
    private readonly encoding?: string,
  ) {}

  /** The text in pieces, with every line end as "\n" and without a byte-order mark or Markdown code fences. */
  *chunks(): Generator<string> {
    let line = 1;
    let held = "";
    for (const [decoded, guessedAt] of this.decode()) {
      if (guessedAt >= 0)
        this.guessedLine ??= line + countLines(unixLines(held + decoded.slice(0, guessedAt)));
      let text = held + decoded;
      // The line feed of a CRLF may be in the next piece.
      held = text.endsWith("\r") ? "\r" : "";
      text = unixLines(held ? text.slice(0, -1) : text);
      // Joined files have a mark at the start of each part.
      if (text.includes("\uFEFF")) text = text.replace(/^\uFEFF/gm, "");
      if (text.includes("```")) text = text.replace(/^```\w*$/gm, "");
      line += countLines(text);
      if (text) yield text;
    }
    if (held) yield "\n";
  }

  text(): string {
    return [...this.chunks()].join("");
  }

  /** Each piece comes with the position of its first guessed character, or -1. */
  private *decode(): Generator<[text: string, guessedAt: number]> {
    const descriptor = this.open();
    try {
      let decoder: InstanceType<typeof TextDecoder> | undefined;
      let total = 0;
      let rest: Buffer = Buffer.alloc(0);
      for (const piece of contentOf(descriptor)) {
        if (total === 0) decoder = this.decoderFor(piece);
        total += piece.length;
        if (total > this.mostBytes)
          throw this.refuse(`holds more than the limit of ${grouped(this.mostBytes / MB)} MB`);
        if (decoder) {
          yield [decoder.decode(piece, { stream: true }), -1];
          continue;
        }
        const bytes = rest.length > 0 ? Buffer.concat([rest, piece]) : piece;
        rest = bytes.subarray(wholeLetters(bytes));
        yield decodeUnmarked(bytes.subarray(0, bytes.length - rest.length));
      }
      if (rest.length > 0) yield decodeUnmarked(rest);
      if (decoder) yield [decoder.decode(), -1];
    } catch (error) {
      throw this.explain(error);
    } finally {
      closeSync(descriptor);
    }
  }

  private open(): number {
    let descriptor: number | undefined;
    try {
      // Without O_NONBLOCK, opening a named pipe waits for a writer.
      descriptor = openSync(this.path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
      const stats = fstatSync(descriptor);
      if (stats.isDirectory()) throw this.refuse("is a folder, not a file");
      if (!stats.isFile()) throw this.refuse("is a pipe or a device. Save its data to a regular file first");
      if (stats.size > this.mostBytes) throw this.tooLarge(stats.size);
      return descriptor;
    } catch (error) {
      if (descriptor !== undefined) closeSync(descriptor);
      throw this.explain(error);
    }
  }

  private decoderFor(start: Buffer): InstanceType<typeof TextDecoder> | undefined {
    const hex = start.toString("hex", 0, 8);
    const signature = SIGNATURES.find(([bytes]) => hex.startsWith(bytes));
    if (signature) throw this.refuse(signature[1]);
    if (hex.startsWith("efbbbf")) return undefined;
    if (/^(fffe|((?!00)..00){2})/.test(hex)) return new TextDecoder("utf-16le");
    if (/^(feff|(00(?!00)..){2})/.test(hex)) return new TextDecoder("utf-16be");
    if (start.toString("latin1", 257, 262) === "ustar")
      throw this.refuse("is a tar archive. Unpack it first");
    if (start.subarray(0, 4).includes(0)) throw this.refuse("is not a text file");
    if (this.encoding === undefined) return undefined;
    try {
      return new TextDecoder(this.encoding.replace(/^cp932$/i, "shift_jis").replace(/^cp949$/i, "euc-kr"));
    } catch {
      throw this.refuse(
        `unknown encoding ${quote(this.encoding)}. Use a name such as windows-1251, gbk or shift_jis`,
      );
    }
  }

  private explain(error: unknown): unknown {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) return locate(error, this.path, undefined);
    if (code === "ENOENT" || code === "ENOTDIR") return this.refuse(`no such file${nearestFile(this.path)}`);
    return this.refuse(code === "EACCES" ? "no permission to read it" : `cannot be read (${code})`);
  }

  private tooLarge(bytes: number): FileError {
    return this.refuse(
      `has ${grouped(Math.ceil(bytes / MB))} MB, and the limit is ${grouped(this.mostBytes / MB)} MB`,
    );
  }

  private refuse(cause: string): FileError {
    return new FileError(this.path, undefined, cause);
  }
}

function* piecesOf(descriptor: number): Generator<Buffer> {
  for (let position = 0; ; ) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const length = readSync(descriptor, buffer, 0, CHUNK_BYTES, position);
    if (length === 0) return;
    position += length;
    yield buffer.subarray(0, length);
  }
}

function* contentOf(descriptor: number): Generator<Buffer> {
  const start = Buffer.alloc(2);
  readSync(descriptor, start, 0, 2, 0);
  if (start.toString("hex") !== "1f8b") return yield* piecesOf(descriptor);
  // A file's form is told from its first piece, which a short member must not cut.
  let held: Buffer = Buffer.alloc(0);
  for (const bytes of gunzip(piecesOf(descriptor))) {
    held = Buffer.concat([held, bytes]);
    if (held.length < CHUNK_BYTES) continue;
    yield held;
    held = Buffer.alloc(0);
  }
  if (held.length > 0) yield held;
}

export function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

const unixLines = (text: string): string => (text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text);

/** The length up to the last letter that is surely complete. */
function wholeLetters(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) if (bytes[bytes.length - back] >= 0xc0) return bytes.length - back;
  return bytes.length;
}

/** UTF-8 where the bytes are valid and Windows-1252 elsewhere, since a file edited on two systems holds both. */
function decodeUnmarked(bytes: Buffer): [text: string, guessedAt: number] {
  if (isUtf8(bytes)) return [bytes.toString("utf8"), -1];
  const western = new TextDecoder("windows-1252");
  let guessedAt = -1;
  let saved = 0;
  const text = bytes.toString("latin1").replace(UTF8_LETTER_OR_STRAY_BYTE, (match: string, at: number) => {
    const part = Buffer.from(match, "latin1");
    const valid = isUtf8(part);
    if (!valid && guessedAt < 0) guessedAt = at - saved;
    const letters = valid ? part.toString("utf8") : western.decode(part, { stream: true });
    saved += match.length - letters.length;
    return letters;
  });
  return [text, guessedAt];
}

function nearestFile(path: string): string {
  try {
    const name = basename(path).toLowerCase();
    const names = readdirSync(dirname(path)).filter((other) => other !== basename(path));
    const nearest = names.find((other) => other.toLowerCase() === name) ?? closest(name, names);
    return distance(name, nearest.toLowerCase()) <= 2 ? `. Did you mean ${quote(nearest)}?` : "";
  } catch {
    return "";
  }
}

/** A path as written on Windows also works elsewhere. */
export function portablePath(path: string): string {
  return path.includes("\\") && !existsSync(path) ? path.replaceAll("\\", "/") : path;
}
