type Copies = Map<object, unknown>;
type Copier = (source: object, copies: Copies, deep: typeof copy) => object;

/** Objects with more keys, or beyond this many shapes, are used as dictionaries and get no copier of their own. */
const MAX_KEYS = 40;
const MAX_SHAPES = 500;

/** A content security policy or a flag of Node's may forbid it. Copies are then the same, but slower. */
const MAY_GENERATE_CODE = ((): boolean => {
  try {
    return new Function("return true")();
  } catch {
    return false;
  }
})();

/** Copiers by first key. */
const shapes = new Map<string, { keys: string[]; copier: Copier }[]>();
let shapeCount = 0;

/**
 * Deep-copies plain data: objects, arrays, typed arrays, maps and sets. A frozen object counts as
 * immutable through and through and is shared, which is what keeps a clone cheap. Two references to
 * one object stay two references to one copy. `copies` may hold copies that the caller has made.
 */
export function copy<T>(value: T, copies: Copies = new Map()): T {
  if (typeof value === "function")
    throw new TypeError("Simulation state must be plain data, but holds a function.");
  if (typeof value !== "object" || value === null) return value;
  if (Object.isFrozen(value) && !ArrayBuffer.isView(value)) return value;
  const known = copies.get(value);
  if (known !== undefined) return known as T;
  if (Array.isArray(value)) return copyArray(value, copies) as T;
  if (Object.getPrototypeOf(value) === Object.prototype)
    return copierOf(Object.keys(value))(value, copies, copy) as T;
  const result = copyCollection(value, copies);
  copies.set(value, result);
  return result as T;
}

function copyArray(source: unknown[], copies: Copies): unknown[] {
  const result = source.slice();
  copies.set(source, result);
  for (let i = 0; i < result.length; i++) {
    const item = result[i];
    if (typeof item !== "number" && item !== null) result[i] = copy(item, copies);
  }
  return result;
}

function copyCollection(value: object, copies: Copies): unknown {
  if (ArrayBuffer.isView(value)) return (value as Uint8Array).slice();
  if (value instanceof Set) return new Set(Array.from(value, (item) => copy(item, copies)));
  if (value instanceof Map) {
    return new Map(Array.from(value, ([key, item]) => [copy(key, copies), copy(item, copies)]));
  }
  throw new TypeError(
    `Simulation state must be plain data, but holds a ${value.constructor?.name ?? "bare object"}.`,
  );
}

const copyDictionary: Copier = (source, copies) => {
  const result: Record<string, unknown> = { ...source };
  copies.set(source, result);
  for (const key in result) result[key] = copy(result[key], copies);
  return result;
};

/**
 * A copier that builds its result with an object literal. Only a literal gives the copy the hidden
 * class of its original; with any other way, both the copying and the clone's own run are slower.
 */
function copierOf(keys: string[]): Copier {
  const known = shapes.get(keys[0]) ?? [];
  for (const shape of known) if (sameKeys(shape.keys, keys)) return shape.copier;
  if (
    !MAY_GENERATE_CODE ||
    keys.length > MAX_KEYS ||
    shapeCount === MAX_SHAPES ||
    !keys.every((key) => /^[a-z]\w*$/i.test(key))
  ) {
    return copyDictionary;
  }
  const fields = keys.map((key) => `${key}: source.${key}`);
  const nested = keys.map(
    (key) =>
      `if (typeof result.${key} === "object" || typeof result.${key} === "function") result.${key} = deep(result.${key}, copies);`,
  );
  const body = `const result = { ${fields.join(", ")} }; copies.set(source, result); ${nested.join(" ")} return result;`;
  const copier = new Function("source", "copies", "deep", body) as Copier;
  shapes.set(keys[0], [...known, { keys, copier }]);
  shapeCount++;
  return copier;
}

function sameKeys(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 1; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** A list for fractions, which copies faster than a typed array. Starting from a fraction keeps it unboxed. */
export function zeros(length: number): number[] {
  const list: number[] = [];
  for (let i = 0; i < length; i++) list.push(0.5);
  return list.fill(0);
}
