import { describe, expect, test } from "vitest";
import { loadScenario } from "#envs/scenarios/index";
import { describeFile } from "#src/files/facts";
import { scratch } from "./scratch.js";

const { save } = scratch();
const T0 = Date.UTC(2031, 0, 6, 9) / 1000;
const date = (seconds: number): string =>
  new Date((T0 + seconds) * 1000).toISOString().slice(0, 19).replace("T", " ");
const lines = (...rows: (string | string[])[]): string => `${rows.flat().join("\n")}\n`;

/** Loads a scenario with this line under workload or network, as a user would paste it. */
function load(line: string): { summary: string; warnings: string[] } {
  const section = line.trim().startsWith("trace") ? "workload" : "network";
  const result = { summary: "", warnings: [] as string[] };
  loadScenario(save("s.yaml", `${section}:\n  ${line.trim()}\n`), {
    warn: (text) => result.warnings.push(text),
    onFile: (facts) => {
      result.summary = describeFile(facts);
    },
  });
  return result;
}

function refusal(key: string, content: string): string {
  save("in/my data", content);
  try {
    load(`${key}: in/my data`);
  } catch (error) {
    return (error as Error).message;
  }
  throw new Error("It loaded");
}

/** Pastes every line of a refusal. Each must load, without a further doubt, and give the totals beside it. */
function readings(key: string, content: string): { message: string; totals: Map<string, string> } {
  const message = refusal(key, content);
  const totals = new Map<string, string>();
  for (const [line, options, promised] of message.matchAll(
    /^ {2}\w+: \{ file: in\/my data, (.*) \} {2}# (.*)$/gm,
  )) {
    const { summary, warnings } = load(line);
    expect(summary).toContain(`: ${promised}.\n`);
    expect(warnings.filter((text) => /option/.test(text))).toEqual([]);
    totals.set(options, promised);
  }
  expect(totals.size).toBe(message.match(/^ {2}\w+: /gm)?.length);
  return { message, totals };
}

// 60 transactions of 250 bytes. The last block lasts as long as the one before, so they span 70 + 45 s.
const BLOCKS = [
  [0, 8],
  [11, 31],
  [25, 4],
  [70, 17],
];
const blocks = (row: (at: number, count: number, index: number) => string): string[] =>
  BLOCKS.map(([at, count], index) => row(at, count, index));
const AS_BLOCKS = "60 transactions over 115 s, of 250 bytes";

const prometheus = (...series: [instance: string, offset: number, rate: number][]): string =>
  JSON.stringify({
    status: "success",
    data: {
      result: series.map(([instance, offset, rate]) => ({
        metric: { instance },
        values: [0, 30, 60].map((at) => [T0 + at + offset, String(rate)]),
      })),
    },
  });

describe("a trace that reads in several ways", () => {
  test.each<[name: string, content: string, cause: RegExp, right: Record<string, string>]>([
    [
      "blocks under any name for their number",
      lines(
        "seq,time,size,tx_count",
        blocks((at, n, i) => `${i},${date(at)},${250 * n},${n}`),
      ),
      /"size" could be the size of a transaction or of a block/,
      { "totalSize: size": AS_BLOCKS },
    ],
    [
      "blocks with no other column",
      lines(
        "timestamp,bytes,txs",
        blocks((at, n) => `${T0 + at},${250 * n},${n}`),
      ),
      /"bytes" could be/,
      { "totalSize: bytes": AS_BLOCKS },
    ],
    [
      "full blocks, whose size hardly varies",
      lines(
        "time,size,count",
        blocks((at, n, i) => `${at},${900_000 + 4 * i},${100 * n}`),
      ),
      /"size" could be/,
      { "totalSize: size": "6,000 transactions over 115 s, of 600 bytes" },
    ],
    [
      "blocks whose count has an unusual name",
      lines(
        "UnixTimestamp,Txn,Size",
        blocks((at, n) => `${T0 + at},${n},${250 * n}`),
      ),
      /column "Txn" could hold rates or counts/,
      { "count: Txn, totalSize: Size": AS_BLOCKS },
    ],
    [
      "blocks whose count has a foreign name",
      lines(
        "height,time,size,Anzahl",
        blocks((at, n, i) => `${i},${at},${250 * n},${n}`),
      ),
      /"Anzahl"/,
      { "count: Anzahl, totalSize: size": AS_BLOCKS },
    ],
    [
      "a block log that starts with the height",
      lines(blocks((at, n, i) => `${7000 + i} ${n} ${250 * n} ${T0 + at}`)),
      /column 4 could hold the times, rather than column 1/,
      { "time: 4, count: 2, totalSize: 3": AS_BLOCKS },
    ],
    [
      "a block log with relative times last",
      lines(blocks((at, n) => `${250 * n}\t${n}\t${at}`)),
      /column 3 could hold the times/,
      { "time: 3, count: 2, totalSize: 1": AS_BLOCKS },
    ],
    [
      "a block log that starts with the time",
      lines(blocks((at, n) => `${T0 + at},${250 * n},${n}`)),
      /columns 2, 3 could hold/,
      { "count: 3, totalSize: 2": AS_BLOCKS },
    ],
    [
      "seconds between blocks under a name for times",
      lines(
        "blockTime,count,mined",
        blocks((at, n) => `${n % 7},${n},${date(at)}`),
      ),
      /column "mined" could hold the times/,
      { "time: mined": "60 transactions over 115 s" },
    ],
    [
      "a series that starts after the first rows",
      lines(
        "Time,accepted",
        Array.from({ length: 200 }, (_, i) => `${date(10 * i)},${i < 150 ? "" : 3}`),
      ),
      /column "accepted"/,
      { "rate: accepted": "1,500 transactions over 500 s" },
    ],
    [
      "a series whose name ends like an id",
      lines(
        "Time,paid",
        [0, 20, 40].map((at) => `${1000 * (T0 + at)},5`),
      ),
      /column "paid"/,
      { "rate: paid": "300 transactions over 60 s" },
    ],
    [
      "a series named by its query",
      lines(
        'Time,"sum(rate(txs{job=""node""}[1m])), #1"',
        [0, 20].map((at) => `${date(at)},5`),
      ),
      /could hold/,
      { "rate: 'sum(rate(txs{job=\"node\"}[1m])), #1'": "200 transactions over 40 s" },
    ],
    [
      "series side by side, formatted, with a sample missing and the header repeated",
      lines(
        "Time;A;B",
        "Time,A,B",
        `${date(0)};2 req/s;1.5 K`,
        `${date(10)};;1 K`,
        `${date(20)};4 req/s;null`,
        `${date(30)};4 req/s;`,
      ),
      /columns "A", "B"/,
      {
        "rate: [ A, B ], missing: zero": "25,100 transactions over 40 s",
        "rate: [ A, B ], missing: hold": "25,120 transactions over 40 s",
        "rate: B": "25,000 transactions over 20 s",
      },
    ],
    [
      "series one after the other, beyond the first rows",
      lines(
        "Series,Time,Value",
        Array.from(
          { length: 300 },
          (_, i) => `${i < 150 ? "in: eu" : "Total"},${date(2 * (i % 150))},${i < 150 ? 1 : 3}`,
        ),
      ),
      /2 series, "in: eu", "Total"/,
      {
        "rate: Value, sum: true": "1,200 transactions over 300 s",
        'rate: Value, series: "in: eu"': "300 transactions over 300 s",
      },
    ],
    [
      "series that never share a time",
      lines("time,node,tps", "0,1,10", "4,2,30", "10,1,10", "14,2,30"),
      /2 series, "1", "2"/,
      { "sum: true": "800 transactions over 24 s", 'series: "2"': "600 transactions over 20 s" },
    ],
    [
      "a range query of Prometheus",
      prometheus(["a:9100", 0, 2], ["b:9100", 15, 5]),
      /2 series/,
      {
        "rows: data.result.values, rate: 2, sum: true": "630 transactions over 105 s",
        "rows: data.result.values, rate: 2, series: b:9100": "450 transactions over 90 s",
      },
    ],
    [
      "a counter",
      lines(
        "time,count",
        [0, 40, 90, 100, 170, 200].map((more, i) => `${15 * i},${5_000_000 + more}`),
      ),
      /running total/,
      { "cumulative: true": "200 transactions over 75 s" },
    ],
    [
      "a daily chart in JSON",
      JSON.stringify({ name: "a day", values: [70, 20, 10].map((y, day) => ({ x: T0 + 86_400 * day, y })) }),
      /no column of times/,
      { "time: x, count: y": "100 transactions over 259,200 s" },
    ],
    [
      "a profile with seconds as keys",
      '{ "name": "sale", "txs": { "0": 100, "5": 10, "25": 0 } }',
      /no column of times/,
      { "time: key, rate: txs": "700 transactions over 25 s" },
    ],
    [
      "the same, bare",
      '{ "0": 100, "5": 10, "25": 0 }',
      /"value"/,
      { "rate: value": "700 transactions over 25 s" },
    ],
    [
      "a profile of stages",
      '{ "stages": [{ "duration": "20s", "target": 5 }, { "duration": "1m40s", "target": 2 }] }',
      /no column of times/,
      { "time: false, rate: target": "300 transactions over 120 s" },
    ],
    [
      "a bare list of rates",
      "tps\n30\n10\n20",
      /no column of times/,
      { "stepSeconds: 1": "60 transactions over 3 s" },
    ],
    [
      "transactions with an exchange rate",
      "txid,time,rate\nab,0,1800\ncd,3,1900",
      /"txid" suggests that a row is one transaction/,
      { "rate: false, count: false": "2 transactions over 3 s" },
    ],
    [
      "clocks that go back, newest row first",
      lines(
        "time,count",
        ["02:00", "01:40", "01:20", "01:00", "01:40", "01:20", "01:00", "00:40"].map(
          (at) => `2031-11-02 ${at},5`,
        ),
      ),
      /line 6: the clocks seem to go back/,
      { "clockChanges: true": "40 transactions over 9,600 s" },
    ],
    [
      "clocks that go back between hourly rows",
      lines(
        "time,tps",
        ["00", "01", "02", "02", "03"].map((hour) => `26.10.2031 ${hour}:00,1`),
      ),
      /clocks went back/,
      { "clockChanges: true": "18,000 transactions over 18,000 s" },
    ],
    [
      "clocks that go back in each of two series",
      lines(
        "series,time,tps",
        ["a", "b"].flatMap((name) =>
          ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"].map((at) => `${name},2031-10-26 ${at},1`),
        ),
      ),
      /clocks seem to go back/,
      { "clockChanges: true, sum: true": "21,600 transactions over 10,800 s" },
    ],
    [
      "clocks that go forward",
      lines(
        "time,tps",
        ["01:30", "01:45", "03:00", "03:15"].map((at) => `2031-03-30 ${at},2`),
      ),
      /line 4: the clocks seem to go forward/,
      {
        "clockChanges: true": "7,200 transactions over 3,600 s",
        "clockChanges: false": "14,400 transactions over 7,200 s",
      },
    ],
    [
      "dates in either order",
      "date,count\n01/02/2031,5\n01/03/2031,5",
      /day or the month first/,
      { "dateOrder: month-first": "10 transactions over 172,800 s" },
    ],
    [
      "a comma of either kind",
      "t;size\n0;1,500\n1;500",
      /1.5 or 1500/,
      { "decimal: point": "2 transactions over 1 s, of 1,000 bytes" },
    ],
  ])("%s", (_, content, cause, right) => {
    const { message, totals } = readings("trace", content);
    expect(message).toMatch(cause);
    for (const [options, expected] of Object.entries(right))
      expect(totals.get(options), message).toContain(expected);
  });

  test("a daily chart's first reading is the count", () => {
    const { totals } = readings(
      "trace",
      lines(
        "Day,Unix time,Value",
        [0, 1].map((day) => `x,${T0 + 86_400 * day},90`),
      ),
    );
    expect([...totals.keys()][0]).toBe("count: Value");
  });

  test("loads if all readings agree", () => {
    save(
      "agree.csv",
      lines(
        "time,timestamp,size",
        [0, 7].map((at) => `${date(at)},${T0 + at},300`),
      ),
    );
    expect(load("trace: agree.csv").summary).toMatch(/2 transactions over 7 s.*Ignored column "timestamp"/s);
  });

  test("is refused after a bounded number of readings", () => {
    const names = Array.from({ length: 40 }, (_, i) => `s${i}`);
    const rows = [0, 5, 10].flatMap((at) => names.map((name) => `${name},${date(at)},${names.map(() => 1)}`));
    expect(refusal("trace", lines(`series,time,${names}`, rows))).toMatch(
      /^(.*\n){4,32}Further readings were left out\.$/,
    );
  });

  test.each([
    "name: spike\nload:\n  0: 80\n  15: 5\n",
    "config:\n  phases:\n    - duration: 60\n      arrivalRate: 5\n",
  ])("YAML is refused as such", (content) =>
    expect(refusal("trace", content)).toMatch(/is YAML, which is not read/),
  );
});

describe("a header that settles what a row is", () => {
  test.each([
    [
      "counts of small transactions",
      "time,count,size\n0,100,250\n10,200,400",
      "300 transactions over 20 s, of 350",
    ],
    ["counts of one size", "time,count,size\n0,2,900\n10,4,900", "6 transactions over 20 s, of 900"],
    [
      "a size that says whose it is",
      "height,time,count,txBytes\n1,0,2,900\n2,10,2,700",
      "4 transactions over 20 s, of 800",
    ],
    [
      "transactions with fees",
      "time,size,fee_rate,input_count\n0,200,3,1\n0,400,9,2\n600,300,1,1",
      "3 transactions over 600 s",
    ],
    ["numbered transactions", "tx,time,size\n0,0,200\n1,10,200\n2,20,200", "3 transactions over 20 s"],
    [
      "phases that come back",
      "time,tps,phase\n0,1,calm\n10,5,surge\n20,1,calm\n30,5,surge",
      "120 transactions over 40 s",
    ],
    [
      "unsorted rows at night",
      "time\n2031-01-01 00:00\n2031-01-01 00:30\n2031-01-01 00:10",
      "3 transactions over 1,800 s",
    ],
  ])("%s", (_, content, totals) => {
    save("settled.csv", content);
    expect(load("trace: settled.csv")).toEqual({ summary: expect.stringContaining(totals), warnings: [] });
  });

  test.each([
    ["height,time,size\n1,0,900\n2,7,700\n3,9,800", /a row may be a block/],
    ["time,count,size\n0,2,900\n10,8,950", /read as the size of each transaction/],
    ["series,time,count\nin,0,5\nout,0,5\nin,9,1", /2 series, "in", "out". Their counts are added up/],
    [
      lines(
        "time,latency,status",
        Array.from({ length: 30 }, (_, i) => `${1000 * T0 + 50 * i + (i % 3)},9,200`),
      ),
      /ignored/,
    ],
    ["txhash,time,amount\nab,0,5\ncd,12,7", /column "amount" ignored/],
  ])("but leaves a doubt earns a warning: %j", (content, warning) => {
    save("doubt.csv", content);
    expect(load("trace: doubt.csv").warnings).toEqual([expect.stringMatching(warning)]);
  });
});

test.each<[name: string, content: string, cause: RegExp, right: Record<string, number>]>([
  [
    "a title that says one way",
    "One-way delay\n,a,b\na,0,7\nb,9,0",
    /one-way/,
    { "oneWay: true": 16, "oneWay: false": 8 },
  ],
  ["a column that says so", "from,to,owd_ms\na,b,7", /owd/, { "element: owd_ms, oneWay: true": 14 }],
  ["lists", '{"a":{"b":[9,20,44]},"b":{"a":[9,22,40]}}', /a list of 3/, { "element: 2": 21 }],
  [
    "objects",
    '{"r":{"a":{"b":{"p50":8,"p99":30}},"b":{"a":{"p50":6,"p99":9}}}}',
    /"p50", "p99"/,
    { "element: p50": 7 },
  ],
  ["a spread in each cell", ",a,b\na,1 ± 0.1,40 ± 2\nb,42 ± 2,1 ± 0.1", /a list of 2/, { "element: 1": 41 }],
  ["the summary of ping", "from,to,rtt\na,b,0.010/0.012/0.019 s", /a list of 3/, { "element: 2": 12 }],
  ["a column for each percentile", "src,dst,p50,p90\na,b,10,25", /"p50", "p90"/, { "element: p90": 25 }],
  [
    "two matrices",
    '{"day":{"a":{"b":5},"b":{"a":5}},"night":{"a":{"b":3},"b":{"a":3}}}',
    /2 matrices/,
    { "rows: night": 3 },
  ],
])("a matrix with %s", (_, content, cause, right) => {
  const { message, totals } = readings("matrix", content);
  expect(message).toMatch(cause);
  for (const [options, ms] of Object.entries(right))
    expect(totals.get(options), message).toBe(`round trips between 2 regions, of ${ms} ms on average`);
});
