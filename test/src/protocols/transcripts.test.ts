// Each file in transcripts/ is a scenario, a line of dashes, and what the protocol's paper says must then happen.
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { builtinProtocolNames } from "#src/core";
import { transcript } from "./transcript.js";

const folder = new URL("transcripts/", import.meta.url);
const files = readdirSync(folder);

test.each(files)("%s", (file) => {
  const [setup, expected] = readFileSync(new URL(file, folder), "utf8").split(/^----\r?$/m);
  const lines = expected.split("\n").map((line) => line.replace(/#.*/, "").trim().replace(/ +/g, " "));
  expect(transcript(parse(setup)).join("\n")).toBe(lines.filter(Boolean).join("\n"));
});

test.each(builtinProtocolNames())("%s has both transcripts", (name) => {
  expect(files).toEqual(expect.arrayContaining([`${name}-normal.txt`, `${name}-failed-leader.txt`]));
});
