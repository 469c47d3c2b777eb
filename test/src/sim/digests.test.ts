// Speed work must not change results. After a deliberate change of behaviour, run vitest with --update.
import { expect, test } from "vitest";
import { builtinProtocolNames } from "#src/core";
import { CASES, digest } from "./digest.js";

test("seeded runs of every protocol keep their digests", async () => {
  const lines = builtinProtocolNames().flatMap((protocol) =>
    Object.keys(CASES).map((name) => `${protocol} ${name} ${digest(protocol, name)}\n`),
  );
  await expect(lines.join("")).toMatchFileSnapshot("digests.txt");
});
