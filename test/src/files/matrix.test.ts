import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { readMatrix } from "#src/files/matrix";
import { SAVINGS, scratch } from "./scratch.js";

const { save } = scratch();
const read = (content: string | Uint8Array) => readMatrix({ file: save("m.csv", content) }, () => {});

const labels = ["São Paulo", "Oslo", "US east-1"];
const rttMs = [
  [0, 210.5, 120],
  [212, 0, 95],
  [121, 96, 0],
];
const plain = ",São Paulo,Oslo,US east-1\nSão Paulo,0,210.5,120\nOslo,212,0,95\nUS east-1,121,96,0\n";

test.each(SAVINGS)("saved with %s", (_, store) => expect(read(store(plain))).toEqual({ labels, rttMs }));

test.each([
  ["semicolons and decimal commas", plain.replaceAll(",", ";").replace(".", ",")],
  ["an empty diagonal", plain.replaceAll(",0", ",")],
  ["dashes on the diagonal", plain.replaceAll(",0", ",-")],
  ["no corner cell", plain.slice(1)],
  ["a title and a mean", `Round trips, 2024\n\nfrom/to${plain}Mean,111,102,72\n`],
  [
    "unsorted rows, letter case and short names",
    ", SAO PAULO ,oslo,east-1\nUS east-1,121,96,0\nSão Paulo,0,210.5,120\nOslo,212,0,95",
  ],
  [
    "a column of remarks",
    ",São Paulo,Oslo,US east-1,Note\nSão Paulo,0,210.5 ms,120,new\nOslo,212,0,95,\nUS east-1,121,96,0,old",
  ],
  ["no row names", "São Paulo,Oslo,US east-1\n0,210.5,120\n212,0,95\n121,96,0"],
  [
    "a row a pair",
    `From,To,RTT (ms)\n${labels.flatMap((from, i) => labels.map((to, j) => `${from},${to},${rttMs[i][j]}`)).join("\n")}`,
  ],
  [
    "JSON pairs",
    JSON.stringify(labels.flatMap((src, i) => labels.map((dst, j) => ({ src, dst, rtt: rttMs[i][j] })))),
  ],
  [
    "JSON with a comment and other letter case",
    `// measured\n${JSON.stringify({ Labels: labels, RTTms: rttMs })}`,
  ],
  ["the inline form as JSON", JSON.stringify({ labels, rttMs })],
  [
    "JSON under keys, beside details",
    JSON.stringify({
      ok: true,
      meta: { unit: "us", probes: 9 },
      result: {
        p50: Object.fromEntries(
          labels.map((from, i) => [
            from,
            Object.fromEntries(labels.map((to, j) => [to, 1000 * rttMs[i][j]])),
          ]),
        ),
      },
    }),
  ],
  ["JSON with other names for its lists", JSON.stringify({ data: { regions: labels, latency: rttMs } })],
  [
    "nested JSON",
    JSON.stringify(
      Object.fromEntries(
        labels.map((from, i) => [from, Object.fromEntries(labels.map((to, j) => [to, rttMs[i][j]]))]),
      ),
    ),
  ],
])("%s", (_, text) => expect(read(text)).toEqual({ labels, rttMs }));

test("a triangle is mirrored", () => {
  const mirrored = [
    [0, 1, 2],
    [1, 0, 3],
    [2, 3, 0],
  ];
  expect(read(",a,b,c\na,,1,2\nb,,,3\nc,,,").rttMs).toEqual(mirrored);
  expect(read(",a,b,c\na\nb,1\nc,2,3").rttMs).toEqual(mirrored);
});

test.each([
  ["in a title", "Round trips (s), over 24 hours\n,a,b\na,0,0.05\nb,0.05,0"],
  ["in the title of bare numbers", "RTT in seconds\na,b\n0,0.05\n0.05,0"],
  ["in a row of units, with a total", "from,to,rtt\n,,s\na,b,0.05\nTotal,,0.05"],
  ["nowhere, in a row of units", "from,to,rtt\n,,-\na,b,50"],
  ["in the key of wrapped pairs", '{"data":[{"from":"a","to":"b","rtt_s":0.05}]}'],
  [
    "nowhere, beside a title with look-alikes",
    "Ping(s) and latency (US), over 30 seconds\n,a,b\na,0,50\nb,50,0",
  ],
])("a unit %s", (_, text) => expect(read(text).rttMs[0]).toEqual([0, 50]));

test("a column that may be one way earns a warning", () => {
  const warnings: string[] = [];
  for (const name of ["rtt", "Latency (ms)"])
    readMatrix({ file: save("m.csv", `from,to,${name}\na,b,20`) }, (text) => warnings.push(text));
  expect(warnings).toEqual([expect.stringMatching(/line 1: "Latency \(ms\)" is read as the round trip/)]);
});

test("bare numbers, and numbers as labels", () => {
  const expected = {
    labels: ["0", "1"],
    rttMs: [
      [0, 5],
      [6, 0],
    ],
  };
  expect(read("0 5\n6 0")).toEqual(expected);
  expect(read(",0,1\n0,0,5\n1,6,0")).toEqual(expected);
});

test.each([
  ["0,10,20\n10,0,30\n20,30,0", "0 1 2"],
  [",10,20\n10,,30\n20,30,", "0 1 2"],
  ["[[0,10,20],[10,0,30],[20,30,0]]", "0 1 2"],
  ["a,b,c\n0,10,20\n10,0,30\n20,30,0", "a b c"],
  [",1,2,3\n1,,10,20\n2,10,,30\n3,20,30,", "1 2 3"],
  [",7,42,9\n7,0,10,20\n42,10,0,30\n9,20,30,0", "7 42 9"],
  ["node,7,42,9\n7,,10,20\n42,10,,30\n9,20,30,", "7 42 9"],
])("a symmetric matrix keeps its first row and column: %j", (text, names) => {
  const { labels, rttMs } = read(text);
  expect([labels.join(" "), rttMs.join(" ")]).toEqual([names, "0,10,20 10,0,30 20,30,0"]);
});

test("a guessed code page earns a warning, and a named one is used", () => {
  const file = save("ru.csv", Buffer.from(",\xd3\xf4\xe0\n\xd3\xf4\xe0,2", "latin1"));
  const warnings: string[] = [];
  readMatrix({ file }, (text) => warnings.push(text));
  expect(readMatrix({ file, encoding: "windows-1251" }, (text) => warnings.push(text)).labels).toEqual([
    "Уфа",
  ]);
  expect(warnings).toEqual([expect.stringMatching(/ru\.csv, line 1: not UTF-8/)]);
});

test.each([
  ["", /is empty/],
  [",a,b", /found no round trips/],
  [plain.replace("95", ""), /line 3: the round trip from "Oslo" to "US east-1" is missing/],
  [plain.replace("95", "-95"), /line 3: .* negative/],
  [plain.replace("95", "slow"), /line 3: .* "slow" is not a number/],
  [plain.replace("210.5", "210,5"), /line 2: has 5 cells, but the header has 4/],
  [`${plain}oslo,1,2,3`, /line 5: "oslo" already has a row, on line 3/],
  [",a,b\na,0,1", /line 1: column 3, "b", has no row/],
  [",a\na,0\nb,1", /line 3: "b" has no column/],
  [";a;b\na;0;1,250\nb;7;0", /line 2: "1,250" could be 1.25 or 1250/],
  ["10\n20,30", /line 1: this triangle may or may not include the diagonal/],
  ["a,-,5\nb,6,-", /line 1: found no header/],
  ["from,to,rtt\na,b,1\nA,B,2", /line 3: .* given twice/],
  [`${",r".repeat(2500)}\nr${",1".repeat(2500)}`, /limit of 2,000 regions/],
])("refusal %#", (text, message) => expect(() => read(text)).toThrow(message));

test("a measured matrix keeps its direction and its diagonal", ({ skip }) => {
  const file = fileURLToPath(new URL("../../../../shared/data/aws-rtt-ms.csv", import.meta.url));
  skip(!existsSync(file), "the measured data is not beside this checkout");
  const matrix = readMatrix({ file }, () => {});
  expect(matrix.labels).toHaveLength(21);
  expect([matrix.rttMs[0][0], matrix.rttMs[0][2], matrix.rttMs[2][0]]).toEqual([7.13, 379.96, 359.34]);
});
