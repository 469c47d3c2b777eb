import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { AWS_PARAMETERS, aws, awsScenario, readAwsMatrix } from "#studies/reproduce/aws";
import { AWS_ROWS, publishedRow } from "#studies/reproduce/aws-data";

const MATRIX = fileURLToPath(new URL("../../../../shared/data/aws-rtt-ms.csv", import.meta.url));

test("every row, and the example, has the same parameters", () => {
  const example = parse(
    readFileSync(new URL("../../../examples/hotstuff-aws.yaml", import.meta.url), "utf8"),
  );
  for (const scenario of [example, ...AWS_ROWS.map((row) => awsScenario(row, 1))])
    expect(scenario).toMatchObject(AWS_PARAMETERS);
});

test("a row is found by the live nodes' load or by that of all", () => {
  const found = (tps: number) => publishedRow({ chain: 2, nodes: 10, crashed: 1, tps })?.tps;
  expect([9000, 10_000, 90_000, 9500].map(found)).toEqual([9000, 9000, 90_000, undefined]);
});

test("the three reference rows come within 25 % of the published ranges", (context) => {
  context.skip(!existsSync(MATRIX), "the measured matrix is not part of the project");
  const deployments = [
    { chain: 3, nodes: 20, crashed: 0, tps: 40_000 },
    { chain: 2, nodes: 20, crashed: 0, tps: 10_000 },
    { chain: 2, nodes: 10, crashed: 1, tps: 9000 },
  ] as const;
  const { checks, notes } = aws({ seed: 1, matrix: readAwsMatrix(MATRIX), deployments: [...deployments] });
  expect(notes[0]).toMatch(/measured matrix/);
  expect(checks).toMatchObject(
    [
      [571, 577],
      [1156, 1256],
      [567, 642],
      [898, 998],
      [1180, 2025],
      [5541, 6318],
    ].map((expected) => ({ expected, tolerance: 0.25, met: true })),
  );
});
