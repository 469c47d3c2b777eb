import {
  Composer,
  type CST,
  type ErrorCode,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type ParsedNode,
  Parser,
} from "yaml";
import { quote } from "../errors.js";
import { grouped, LIMITS, MB } from "./limits.js";
import { FileError } from "./problems.js";
import { countLines, TextFile } from "./text.js";

export type Mapping = Record<string, unknown>;

export const isMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export interface Document {
  /** Undefined where the file holds no value. */
  value: unknown;
  /** The line of a key such as "timeline[2].nodes", or of its nearest parent. */
  lineOf(key: string): number | undefined;
}

const TOO_DEEP = `is nested deeper than the limit of ${LIMITS.depth} levels`;
const STRING_OR_COMMENT = /"(?:[^"\\\n]|\\.){0,10000}"|(?<=^|[\s,{[])\/\/.*/gm;
const HINTS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: ". Write a Windows path with / or in single quotes",
  MULTILINE_IMPLICIT_KEY: ". Start a title or remark with #, and follow each key with a colon and a space",
};
/** Above this, JSON goes to the engine's parser, which is far faster but knows no lines. */
const FAST_JSON_CHARACTERS = 200_000;

/** Parses YAML, or JSON with or without // comments and trailing commas. */
export function parseDocument(file: TextFile): Document {
  try {
    return parseText(file);
  } catch (error) {
    // In some code pages, half of a letter reads as a backslash.
    if (error instanceof FileError && file.guessedLine)
      error.message += `. Line ${file.guessedLine} is not UTF-8, which may be the cause: save the file as UTF-8`;
    throw error;
  }
}

/** Strict JSON, as a program wrote it. A shell or an editor may have changed its encoding since. */
export function readJsonFile(path: string, mostBytes: number = LIMITS.jsonBytes): unknown {
  const text = new TextFile(path, mostBytes).text();
  if (text.trim() === "") throw new FileError(path, undefined, "is empty");
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalidJson(error as Error, text, path);
  }
}

function invalidJson({ message }: Error, text: string, path: string): FileError {
  const [cause, position] = message.split(" in JSON at position ");
  const line = position ? 1 + countLines(text.slice(0, Number.parseInt(position, 10))) : undefined;
  return new FileError(path, line, `not valid JSON (${cause})`);
}

function parseText(file: TextFile): Document {
  const text = file.text();
  const json = /^(?:\s*\/\/.*\n)*\s*[{[]/.test(text.slice(0, 10_000));
  if (json && text.length > FAST_JSON_CHARACTERS) {
    const value = parseLargeJson(text, file.path);
    if (value !== undefined) return { value, lineOf: () => undefined };
  }
  if (text.length > LIMITS.yamlBytes)
    throw new FileError(
      file.path,
      undefined,
      `is YAML of more than the limit of ${LIMITS.yamlBytes / MB} MB. Keep long data in files of its own`,
    );
  // Text copied from a web page has no-break spaces where YAML needs plain ones.
  const plain = text.replace(/[\u00a0\u202f\u3000]/g, " ");
  return parseYaml(
    json ? plain.replace(STRING_OR_COMMENT, (match) => (match[0] === '"' ? match : "")) : plain,
    file.path,
  );
}

function parseLargeJson(text: string, path: string): unknown {
  let [depth, quoted] = [0, false];
  for (let at = 0; at < text.length; at++) {
    const letter = text[at];
    if (letter === '"') quoted = !quoted;
    else if (quoted) at += letter === "\\" ? 1 : 0;
    else if (letter === "]" || letter === "}") depth--;
    else if ((letter === "[" || letter === "{") && ++depth > LIMITS.depth)
      throw new FileError(path, 1 + countLines(text.slice(0, at)), TOO_DEEP);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text.length <= LIMITS.yamlBytes) return undefined;
    throw invalidJson(error as Error, text, path);
  }
}

function parseYaml(text: string, path: string): Document {
  const counter = new LineCounter();
  const refuse = (offset: number, cause: string): FileError =>
    new FileError(path, counter.linePos(offset).line, cause);
  const parser = new Parser(counter.addNewLine);
  counter.addNewLine(0);
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type === "error") throw refuse(token.offset, token.message.slice(0, 200));
      tokens.push(token);
    }
    // The stack also holds the document and the value being read.
    if (parser.stack.length > LIMITS.depth + 2) throw refuse(parser.offset, TOO_DEEP);
  }
  tokens.push(...parser.end());

  // The library's own check for repeated keys takes quadratic time.
  const documents = [...new Composer({ uniqueKeys: false }).compose(tokens)];
  for (const { errors, warnings } of documents) {
    const problem = errors[0] ?? warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
    if (problem === undefined) continue;
    throw refuse(problem.pos[0], `${problem.message.slice(0, 200)}${HINTS[problem.code] ?? ""}`);
  }
  const roots = documents.flatMap(({ contents }) =>
    contents === null || (isScalar(contents) && contents.value === null) ? [] : [contents],
  );
  if (roots.length > 1) throw refuse(roots[1].range[0], "a second document starts here. Keep one a file");

  const offsets = new Map<string, number>();
  const value = roots.length === 0 ? undefined : toPlain(roots[0], offsets, refuse);
  const lineOf = (key: string): number | undefined => {
    const offset = offsets.get(key.toLowerCase());
    if (offset !== undefined) return counter.linePos(offset).line;
    const parent = Math.max(key.lastIndexOf("."), key.lastIndexOf("["));
    return parent > 0 ? lineOf(key.slice(0, parent)) : undefined;
  };
  return { value, lineOf };
}

interface Anchored {
  value: unknown;
  values: number;
  levels: number;
}

/** Converts to plain data, and notes where each key is. An alias is charged what it stands for, but not copied. */
function toPlain(
  root: ParsedNode,
  offsets: Map<string, number>,
  refuse: (offset: number, cause: string) => FileError,
): unknown {
  const anchors = new Map<string, Anchored>();
  let [values, deepest] = [0, 0];

  const convert = (node: ParsedNode | null, key: string, depth: number): unknown => {
    if (node === null) return null;
    const [offset] = node.range;
    const target = isAlias(node) ? anchors.get(node.source) : undefined;
    if (isAlias(node) && !target)
      throw refuse(offset, `the alias ${quote(node.source)} names no finished anchor above it`);
    const [valuesBefore, deepestBefore] = [values, deepest];
    values += target?.values ?? 1;
    deepest = depth + (target?.levels ?? 0);
    if (values > LIMITS.yamlValues)
      throw refuse(
        offset,
        `with its aliases expanded, has more than the limit of ${grouped(LIMITS.yamlValues)} values`,
      );
    if (deepest > LIMITS.depth) throw refuse(offset, TOO_DEEP);
    let value = target?.value;
    if (isScalar(node)) value = node.value;
    else if (isMap(node)) value = convertMap(node.items, key, depth);
    else if (isSeq(node))
      value = node.items.map((item, index) => {
        offsets.set(`${key}[${index}]`, item.range[0]);
        return convert(item, `${key}[${index}]`, depth + 1);
      });
    if (node.anchor)
      anchors.set(node.anchor, { value, values: values - valuesBefore, levels: deepest - depth });
    deepest = Math.max(deepest, deepestBefore);
    return value;
  };

  const convertMap = (
    pairs: { key: ParsedNode; value: ParsedNode | null }[],
    parent: string,
    depth: number,
  ): Mapping => {
    const own = new Map<string, unknown>();
    let merged: [string, unknown][] = [];
    for (const pair of pairs) {
      const [offset] = pair.key.range;
      if (!isScalar(pair.key)) throw refuse(offset, "a key must be plain text");
      const name = pair.key.source;
      if (pair.value === null && /^\d+$/.test(name))
        throw refuse(offset, `${name} stands alone. Within { } a comma ends a value: use a decimal point`);
      if (own.has(name)) throw refuse(offset, `the key ${quote(name)} is given twice`);
      const key = `${parent}${parent && "."}${name.slice(0, 100).trim().toLowerCase()}`;
      offsets.set(key, offset);
      const value = convert(pair.value, key, depth + 1);
      const sources = name === "<<" ? [value].flat() : undefined;
      if (sources === undefined) own.set(name, value);
      else if (sources.every(isMapping))
        merged = merged.concat(sources.reverse().flatMap((source) => Object.entries(source)));
      else throw refuse(offset, "<< merges only sections of keys");
    }
    return Object.fromEntries([...merged, ...own]);
  };

  return convert(root, "", 0);
}
