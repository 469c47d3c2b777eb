import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import type { TraceOptions } from "#src/files/references";
import { readTrace } from "#src/files/trace/read";
import { SAVINGS, scratch } from "./scratch.js";

const { save } = scratch();
type Options = Omit<TraceOptions, "file">;

function read(content: string | Uint8Array, options: Options = {}) {
  const warnings: string[] = [];
  const result = readTrace({ file: save("t.csv", content), ...options }, 512, (text) => warnings.push(text));
  return { ...result, warnings };
}

const points = (atSeconds: number[], txBytes: number[]) => ({
  atSeconds,
  untilSeconds: atSeconds,
  count: atSeconds.map(() => 1),
  txBytes,
});

describe("single transactions", () => {
  const expected = points([0, 1.5, 62], [250, 1200.5, 300]);
  const plain = "time,size,memo\n10,250,café\n11.5,1200.5,b\n72,300,c\n";

  test.each(SAVINGS)("saved with %s", (_, store) => {
    expect(read(store(plain)).trace).toEqual(expected);
    expect(
      read(store('[\n{"t":0,"size":250},\n{"t":1.5,"size":1200.5},\n{"t":62,"size":300}]')).trace,
    ).toEqual(expected);
  });

  test.each<[string, string, Options?]>([
    ["tabs", 'time\tmemo\tsize\n0\t\t250\n1.5\t"a"\t1200.5\n62\t\t300'],
    ["spaces", "time  size\n0  250\n 1.5 1200.5\n62  300"],
    ["semicolons and decimal commas", "Time;Size\n0;250\n1,5;1.200,5\n62;300"],
    ["spaces between thousands", "time;size\n0;250\n1,5;1\u00a0200,5\n62;300"],
    ["quoted thousands", 'time,size\n0, "250"\n1.5, "1,200.5"\n62,300'],
    ["Excel's separator line", "sep=;\ntime;size\n0;250\n1,5;1200,5\n62;300"],
    ["a Markdown table", "| time | size |\n|---|---|\n| 0 | 250 |\n| 1.5 | 1200.5 |\n| 62 | 300 |"],
    [
      "a title, details and a total",
      "Load, in May\nDate,2024-05-18\n,\n TIME , Tx Size \n0,250\n,\n1.5,1200.5\n62,300\nTotal,1750.5",
    ],
    ["a header in a comment", "# made by a script\n# time,size\n0,250\n# later\n1.5,1200.5\n62,300"],
    ["joined files", "time,size\n0,250\n\uFEFFtime,size\n1.5,1200.5\n62,300"],
    ["unsorted rows", "size,time\n300,62\n250,0\n1200.5,1.5"],
    ["units in the header", "time_ms,Size (kB)\n0,0.25\n1500,1.2005\n62000,0.3"],
    ["a row of units", "time,size\nms,bytes\n0,250\n1500,1200.5\n62000,300"],
    ["units in the cells", "time,size\n0 s,250 B\n1500ms,1.2005 kB\n62s,300"],
    ["a line break in a cell", 'time,memo,size\n0,"a\n1,b",250\n1.5,5" disk,1200.5\n62,"""c""",300'],
    ["named columns", "a,Wann,Größe\n1,0,250\n2,1.5,1200.5\n3,62,300", { time: "wann", size: "größe" }],
    ["numbered columns", "A title\n250,x,0\n1200.5,y,1.5\n300,z,62", { time: 3, size: 1 }],
    [
      "JSON Lines",
      '{"ts":0,"bytes":250,"logs":[{"size":1}]}\n\n{"Bytes":1200.5,"ts":1.5}\n{"ts":"62","bytes":"0x12c"}',
    ],
    [
      "nested JSON",
      '{"ok":1,"data":{"txs":[{"t":0,"tx":{"size":250}},{"t":1.5,"tx":{"size":1200.5}},{"t":62,"tx":{"size":300}}]}}',
    ],
    [
      "one of several JSON lists",
      '{"tags":["a"],"txs":[["t","size"],[0,250],[1.5,1200.5],[62,300]]}',
      { rows: "txs" },
    ],
    ["JSON by column", '{"chain":"x","time":[0,1.5,62],"memo":["a",null,true],"size":[250,1200.5,"300"]}'],
    ["JSON by column, with row numbers", '{"t":{"2":62,"0":0,"1":1.5},"size":{"2":300,"0":250,"1":1200.5}}'],
    ["JSON with comments", '// load\n[{"t":0,"size":250},{"t":1.5,"size":1200.5},{"t":62,"size":300},]'],
  ])("%s", (_, text, options) => {
    expect(read(text, options)).toMatchObject({ trace: expected, warnings: [] });
  });

  test.each<[string, string[], Options?]>([
    ["Unix seconds", ["1716036439", "1716036440.5", "1716036501"]],
    ["Unix milliseconds", ["1716036439000", "1716036440500", "1716036501000"]],
    ["Unix microseconds", ["1716036439000000", "1716036440500000", "1716036501000000"]],
    ["Unix nanoseconds", ["1716036439000000000", "1716036440500000000", "1716036501000000000"]],
    [
      "ISO in three zones",
      ["2024-05-18T23:59:00Z", "2024-05-19T05:29:01.500000000+05:30", "2024-05-18 20:00:02-0400"],
    ],
    ["dates without a zone", ["2024-02-29 23:59", "2024/02/29 23:59:01,5", "2024-03-01t00:00:02"]],
    ["day first, proven later", ["12/05/2024 23:59:00", "12/05/2024 23:59:01.5", "13/05/2024 00:00:02"]],
    [
      "month first, by option",
      ["5/1/2024 11:59 PM", "5/1/2024 11:59:01.5 PM", "5/2/2024 12:00:02 AM"],
      { dateOrder: "month-first" },
    ],
    ["one day in either order", ["01/02/2024 10:00:00", "01/02/2024 10:00:01.5", "01/02/2024 10:01:02"]],
    [
      "month names",
      ["Sat, 18 May 2024 10:00:00 GMT", "May 18, 2024 10:00:01.5 UTC", "18-May-2024 10:01:02 +0000"],
    ],
    ["compact dates", ["20240518125900", "20240518125901.5", "20240518130002"]],
    ["clock times", ["9:59:00", "09:59:01.5", "10:00:02"]],
    ["minutes and seconds", ["0:00", "0:01.5", "1:02"], { timeUnit: "seconds" }],
    ["serial dates", [0, 1.5, 62].map((seconds) => String(45430 + seconds / 86400)), { timeUnit: "days" }],
  ])("times as %s", (_, times, options) => {
    const rows = times.map((time, index) => `${time};${expected.txBytes[index]}`);
    expect(read(["time;size", ...rows].join("\n"), options).trace).toEqual(expected);
  });

  test("columns that are longer than a piece of the file stay in step", () => {
    const time = Array.from({ length: 20_000 }, (_, row) => row);
    const size = time.map((row) => 100 + (row % 7));
    expect(read(JSON.stringify({ time, size })).trace).toEqual(points(time, size));
    expect(() => read(JSON.stringify({ time, size: [1] }))).toThrow(/"time" has 20000 values and "size" 1/);
  });

  test("a block that lists its transactions is not taken for one", () => {
    const blocks = [
      '{"number":1,"timestamp":0,"size":900,"transactions":[{"logs":[1,2]},{},"0xc"]}',
      '{"number":2,"timestamp":12,"transactions":["0xd"],"size":500}',
    ].join("\n");
    expect(() => read(blocks)).toThrow(/could be the size of a transaction or of a block/);
    const { trace } = read(blocks, { totalSize: "size" });
    expect(trace).toEqual({ atSeconds: [0, 12], untilSeconds: [12, 24], count: [3, 1], txBytes: [300, 500] });
    expect(read(JSON.stringify(trace)).trace).toEqual(trace);
  });

  test("one series of a Prometheus range query", () => {
    const text = '{"data":{"result":[{"metric":{},"values":[[1716036439,"10"],[1716036454,"20"]]}]}}';
    expect(read(text, { rows: "data.result.values", rate: 2 }).trace.count).toEqual([150, 300]);
  });

  test("a date column joins a column of clock times", () => {
    expect(read("Date,Time\n31.12.2024,23:59:59\n01.01.2025,00:00:01").trace).toEqual(
      points([0, 2], [512, 512]),
    );
  });

  test("a later value decides what 1,234 means", () => {
    expect(read("t;size\n0;1,234\n1;2,5").trace.txBytes).toEqual([1.234, 2.5]);
    expect(read("t;size\n0;1,234\n1;2,500,000").trace.txBytes).toEqual([1234, 2_500_000]);
    expect(read("t;size\n0;1.234\n1,5;2").trace.txBytes).toEqual([1234, 2]);
    expect(read("t,size\n0,512.125\n1,640.000").trace.txBytes).toEqual([512.125, 640]);
    expect(read("t;size\n0;1.234", { decimal: "point" }).trace.txBytes).toEqual([1.234]);
  });

  test("bare times take the scenario's size, and unexplained numbers earn a warning", () => {
    expect(read("3\n1\n")).toMatchObject({ trace: points([0, 2], [512, 512]), warnings: [] });
    expect(read("[1, 3]").trace).toEqual(points([0, 2], [512, 512]));
    expect(read("1,7,300\n1.2,7,300\n1.9,7,300").warnings[0]).toMatch(/line 1: columns 2, 3 ignored/);
    expect(read("1,7,300\n1.2,7,300", { size: false }).warnings).toEqual([]);
  });

  test("letters, line ends and quoted cells survive the edges of the read buffer", () => {
    const rows = Array.from({ length: 12_000 }, (_, index) => `${index},"é\r\n€${"x".repeat(index % 7)}",9`);
    const text = ["time,memo,size", ...rows, ""].join("\r\n");
    expect(read(text).facts).toMatchObject({ transactions: 12_000, seconds: 11_999, meanTxBytes: 9 });
    expect(() => read(`${text}soon,x,9`)).toThrow(/line 24002: "soon" is not a time/);
  });
});

describe("rates and counts", () => {
  const expected = {
    atSeconds: [0, 10, 40],
    untilSeconds: [10, 40, 70],
    count: [1000, 75, 600],
    txBytes: [512, 512, 512],
  };

  test.each([
    ["rates", "time,tps\n0,100\n10,2.5\n40,20"],
    ["unsorted rates", "time,tps\n40,20\n0,100\n10,2.5"],
    ["a closing zero", "time,tps\n0,100\n10,2.5\n40,20\n70,0", true],
    ["rates a minute", "seconds,tx/min\n0,6000\n10,150\n40,1200"],
    ["counts, which add up", "time,tx_count\n0,400\n10,75\n40,600\n0,600"],
    ["ends", "start,end,rate\n0,10,100\n10,40,2.5\n40,70,20"],
    ["durations", "time,duration_ms,count\n0,10000,1000\n10,30000,75\n40,30000,600"],
  ])("%s", (_, text, closed = false) => {
    const { trace, facts } = read(text);
    expect(facts).toMatchObject({ transactions: 1675, seconds: 70 });
    expect(closed ? trace.count.slice(0, 3) : trace).toEqual(closed ? expected.count : expected);
  });

  test("a low rate is not rounded away", () => {
    const { trace } = read(
      ["t,tps", ...Array.from({ length: 100 }, (_, second) => `${second},0.1`)].join("\n"),
    );
    expect(trace.count.filter(Boolean)).toEqual(new Array(10).fill(1));
  });

  test("a block's bytes are shared among its transactions", () => {
    const { trace } = read("height,time,num_txs,block_size\n1,0,4,1000\n2,5,0,\n3,10,2,600");
    expect(trace).toEqual({ atSeconds: [0, 10], untilSeconds: [5, 15], count: [4, 2], txBytes: [250, 300] });
  });
});

test.each<[string | Uint8Array, RegExp, Options?]>([
  ["", /is empty/],
  ["time,size\n", /line 1: has a header but no rows/],
  ["when,size\n1,2", /line 1: found no column of times among "when", "size"/],
  ["time,size\n1,2", /line 1: no column is named "sise". Did you mean "size"/, { size: "sise" }],
  ["1,2\n3,4", /size is column 3, but there are only 2/, { size: 3 }],
  ["time,timestamp\n1,2\n2,9", /line 1: both "time" .* and "timestamp"/],
  ["time,tps,count\n1,2,3", /both "tps" and "count"/],
  ["height,time,count,size\n1,2,3,4", /size of a transaction or of a block/],
  ["0,100\n7,500\n9,100", /line 1: column 2 could hold sizes, rates or counts/],
  ["time,value,x\n0,100,1\n60,500,1\n120,100,1", /"value", "x" could hold/],
  ["time,size (gas)\n1,2", /unit "gas"/],
  ["time,size\n1,2\n\n2,n/a", /line 4: the size is missing \("n\/a"\)/],
  ["time,size\n#N/A,2\n2,3", /line 2: the time is missing/],
  ["time,size\nn/a,n/a\n2,3", /line 2: the time is missing/],
  ["n/a,5,6\n2,3,4\n3,3,4", /line 1: the time is missing/, { size: 3 }],
  ["time,size\n1,Infinity", /line 2: the size "Infinity" is not a number/],
  ["time,size\n1,-5", /line 2: the size "-5" is negative/],
  ["time,size\n1,0.002", /line 2: .* less than one byte/],
  ["time,size\n1,5,200", /line 2: has 3 cells, but the header has 2. If commas/],
  ["time,size\n1,5\nTotal,5\n2,5", /line 3: "Total" is not a time/],
  ["time;size\n1;7\n2;1,234", /line 3: "1,234" could be 1.234 or 1234/],
  ["time,size\n0.5,948\n1.5,1.085", /line 3: "1.085" could be 1.085 or 1085/],
  ["time\ttps\n0\t950\n10\t1.500", /line 3: "1.500" could be 1.5 or 1500/],
  ["time\n01/02/2024\n02/02/2024", /line 2: .* day or the month first/],
  ["time\n13/02/2024\n02/13/2024", /line 3: .* not a date that exists/],
  ["time\n2023-02-29", /line 2: .* not a date that exists/],
  ["time\n2024-05-18T10:00:00Z\n2024-05-18T10:00:01", /line 3: .* without a time zone, but the first/],
  ["time\n23:59:59\n00:00:01", /line 3: .* another day/],
  ["time\n12:30\n12:31", /line 2: .* hours and minutes, or minutes and seconds/],
  ["time\n45430.5\n45430.6", /seconds or a spreadsheet's dates/],
  ["time\n1.71604E+09\n1.71604E+09", /rounded by a spreadsheet/],
  ["time\n1716036439\n1716036439000", /line 3: .* line 2. Are they in one unit/],
  ["time,tps\n0,5", /line 2: one rate has no length/],
  ["time,tps\n0,5\n9,1\n0,6", /line 4: line 2 has a rate for the same time/],
  ["time,end,tps\n0,10,5\n9,12,1", /line 3: this interval overlaps that of line 2/],
  ["time,tps\n0,1e9\n1,1", /line 2: .* over the limit of 10,000,000/],
  ['time,memo\n1,"open\n2,b', /line 2: a quotation mark/],
  ['time,memo\n1,"open\n2,"b"\n3,c', /line 2: a quotation mark/],
  [`time\n1\n${"9".repeat(1_100_000)}`, /line 3: a row is longer than the limit/],
  ['[\n{"t":1},\n{"t":2 "size":3}]', /line 3: not valid JSON/],
  ['[\n{"t":1},\n{"t":2', /line 3: .* cut short/],
  ['{"t":1,"size":2}\n{"t":2}', /line 2: the size is missing/],
  ['{"t":[[1],[2]],\n"size":[3,4]}', /line 2: has two lists, "t" and "size"/],
  ["[".repeat(100_000), /nested deeper than the limit of 32/],
  ["<!DOCTYPE html><p>404", /is HTML/],
  [gzipSync(gzipSync("time\n1")), /compressed twice/],
])("refusal %#", (content, message, options) => {
  expect(() => read(content, options)).toThrow(message);
  expect(() => read(content, options)).toThrow(/t\.csv(, line \d+)?: /);
});

test("a real trace gives the same in its two forms", ({ skip }) => {
  const data = fileURLToPath(new URL("../../../../shared/data/", import.meta.url));
  skip(!existsSync(data), "the measured data is not beside this checkout");
  const [tsv, json, unnamed] = [
    { file: `${data}chain-trace.tsv`, size: 3 },
    { file: `${data}chain-workload.json` },
    { file: `${data}chain-trace.tsv` },
  ].map((options) => readTrace(options, 512, () => {}));
  for (const { facts } of [tsv, json, unnamed]) {
    expect(facts.transactions).toBe(1000);
    expect(facts.seconds).toBeCloseTo(50.9, 1);
  }
  expect(tsv.trace.txBytes).toEqual(json.trace.txBytes);
  for (const [index, at] of tsv.trace.atSeconds.entries())
    expect(at).toBeCloseTo(json.trace.atSeconds[index], 5);
});
