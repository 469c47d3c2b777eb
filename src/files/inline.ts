import { resolve } from "node:path";
import { InputError, warnOnce } from "../errors.js";
import { DEFAULT_CONDITIONS, type Matrix, type Trace } from "../scenario/schema.js";
import { validate } from "../scenario/validate.js";
import { isMapping, type Mapping } from "./document.js";
import { grouped, LIMITS } from "./limits.js";
import { readMatrix } from "./matrix.js";
import { FileError, type Warn } from "./problems.js";
import { matrixFileSchema, traceFileSchema } from "./references.js";
import { portablePath } from "./text.js";
import { readTrace, type TraceFacts } from "./trace/read.js";

export type FileFacts = TraceFacts | { kind: "matrix"; file: string; regions: number };

export interface FileListener {
  /** By default a warning goes to `process.emitWarning`, once. */
  warn?: Warn;
  /** Learns how each file was understood. */
  onFile?(facts: FileFacts): void;
}

const isReference = (value: unknown): boolean =>
  typeof value === "string" ||
  (isMapping(value) && !["labels", "rttMs", "atSeconds"].some((key) => key in value));

/** A copy of a scenario or patch in which each matrix and trace path, relative to `folder`, is replaced by its data. */
export function inlineFiles(
  input: unknown,
  folder: string,
  { warn = warnOnce, onFile }: FileListener = {},
): unknown {
  const cache = new Map<string, Matrix | Trace>();
  let numbers = 0;

  const load = (kind: "matrix" | "trace", reference: unknown, key: string, txBytes = 0): Matrix | Trace => {
    const schema = kind === "matrix" ? matrixFileSchema : traceFileSchema;
    const given = validate(schema, typeof reference === "string" ? { file: reference } : reference, key);
    const options = { ...given, file: portablePath(resolve(folder, given.file)) };
    if (/^[a-z]+:\/\//i.test(given.file))
      throw new FileError(given.file, undefined, "is an address. Download the file and give its path");
    const id = JSON.stringify([kind, options, txBytes]);
    let data = cache.get(id);
    if (data === undefined && kind === "matrix") {
      data = readMatrix(options, warn);
      onFile?.({ kind, file: options.file, regions: data.labels.length });
    } else if (data === undefined) {
      const { trace, facts } = readTrace(options, txBytes, warn);
      data = trace;
      onFile?.(facts);
    }
    cache.set(id, data);
    numbers += "labels" in data ? data.labels.length ** 2 : data.count.length * 4;
    if (numbers > LIMITS.inlinedNumbers)
      throw new InputError(
        `${key}: the files named so far hold more than the limit of ${grouped(LIMITS.inlinedNumbers)} numbers`,
      );
    return data;
  };

  /** `lists` are the keys under which this level may hold further patches. */
  const visit = (patch: unknown, prefix: string, inheritedBytes: number, lists: string[]): unknown => {
    if (!isMapping(patch)) return patch;
    const result: Mapping = { ...patch };
    const { network, workload, regimes } = patch;
    const txBytes = ownBytes(patch) ?? inheritedBytes;
    if (isMapping(network) && isReference(network.matrix))
      result.network = { ...network, matrix: load("matrix", network.matrix, `${prefix}network.matrix`) };
    if (isMapping(workload) && isReference(workload.trace))
      result.workload = {
        ...workload,
        trace: load("trace", workload.trace, `${prefix}workload.trace`, txBytes),
      };
    if (lists.includes("timeline") && isMapping(regimes))
      result.regimes = visit(regimes, `${prefix}regimes.`, txBytes, ["choices"]);
    for (const key of lists) {
      const list = patch[key];
      if (!Array.isArray(list)) continue;
      result[key] = list.map((item, index) => {
        const bytes =
          key === "timeline" && hasTraceFile(item) ? bytesAt(list, item.atSeconds, txBytes) : txBytes;
        return visit(item, `${prefix}${key}[${index}].`, bytes, key === "variants" ? ["timeline"] : []);
      });
    }
    return result;
  };

  return visit(input, "", DEFAULT_CONDITIONS.workload.txBytes, ["timeline", "variants"]);
}

const hasTraceFile = (patch: unknown): boolean =>
  isMapping(patch) && isMapping(patch.workload) && isReference(patch.workload.trace);

function ownBytes(patch: unknown): number | undefined {
  const txBytes = isMapping(patch) && isMapping(patch.workload) ? patch.workload.txBytes : undefined;
  return typeof txBytes === "number" && txBytes >= 1 ? txBytes : undefined;
}

/** The `workload.txBytes` in force at a time. */
function bytesAt(timeline: Mapping[], atSeconds: unknown, initial: number): number {
  const earlier = timeline.filter((patch) => ownBytes(patch) && Number(patch.atSeconds) <= Number(atSeconds));
  return ownBytes(earlier.sort((a, b) => Number(a.atSeconds) - Number(b.atSeconds)).at(-1)) ?? initial;
}
