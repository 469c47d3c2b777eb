/** What `now` has lost or changed of `released`. It may add keys; a list keeps its length and order. */
export function breaks(released, now, path = "") {
  if (now === undefined) return [`${path} is gone`];
  const changed = () => [`${path} was ${JSON.stringify(released)} and is ${JSON.stringify(now)}`];
  // The last digits of Math.exp and its kin differ between builds of Node.
  if (typeof released === "number" && typeof now === "number")
    return Math.abs(released - now) <= (Number.isInteger(released) ? 0 : 1e-9 * Math.abs(released))
      ? []
      : changed();
  if (released === null || typeof released !== "object") return released === now ? [] : changed();
  if (now === null || typeof now !== "object" || Array.isArray(released) !== Array.isArray(now))
    return changed();
  if (Array.isArray(released) && released.length !== now.length)
    return [`${path} had ${released.length} entries and has ${now.length}`];
  return Object.entries(released).flatMap(([key, value]) =>
    breaks(value, Object.hasOwn(now, key) ? now[key] : undefined, path ? `${path}.${key}` : key),
  );
}

/** Names as keys, so that `breaks` lets them grow and change order. */
export const setOf = (names) => Object.fromEntries([...names].sort().map((name) => [name, true]));

/** As it would be after a trip through a file, with typed arrays as lists. */
export const plain = (value) =>
  JSON.parse(JSON.stringify(value, (_, part) => (ArrayBuffer.isView(part) ? [...part] : part)));

/** Each value that holds no other, with its field (`agents[].name`) and its place (`agents.0.name`). */
export function leaves(value, field = "", place = "") {
  if (value === null || typeof value !== "object" || Object.keys(value).length === 0)
    return [{ field, place, value }];
  return Object.entries(value).flatMap(([key, part]) =>
    leaves(part, Array.isArray(value) ? `${field}[]` : field ? `${field}.${key}` : key, `${place}.${key}`),
  );
}

/** Every field and its parents, so that a null or an empty list may later be filled. */
export function fieldsOf(value) {
  const withParents = ({ field }) => [
    field,
    ...[...field.matchAll(/[.[]/g)].map(({ index }) => field.slice(0, index)),
  ];
  // Which protocols a share names depends on what the agent chose.
  return setOf(
    leaves(value)
      .flatMap(withParents)
      .filter((field) => field && !field.includes("protocolShare.")),
  );
}
