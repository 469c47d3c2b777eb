import { fold, wordsOf } from "../scenario/names.js";

/** Spellings of units, folded, each with its worth in the base unit. */
export type Units = ReadonlyMap<string, number>;

function units(...entries: [spellings: string, worth: number][]): Units {
  return new Map(entries.flatMap(([spellings, worth]) => spellings.split(" ").map((name) => [name, worth])));
}

export const MICROSECONDS_IN: Units = units(
  ["ns nanos nanosecond nanoseconds", 1e-3],
  ["us μs usec micros microsecond microseconds", 1],
  ["ms msec millis millisecond milliseconds", 1e3],
  ["s sec secs second seconds", 1e6],
  ["min mins minute minutes", 6e7],
  ["h hr hrs hour hours", 3.6e9],
  ["d day days", 8.64e10],
);

/** Microseconds in one unit of a bare time. Unix time is about 2e9 in seconds, and 1,000 times more in each finer unit. */
export const plainWorth = (value: number): number =>
  value < 1e11 ? 1e6 : value < 1e14 ? 1e3 : value < 1e17 ? 1 : 1e-3;

export const BYTES_IN: Units = units(
  ["b byte bytes vb vbytes", 1],
  ["bit bits", 1 / 8],
  ["kb kilobytes", 1e3],
  ["kib", 1024],
  ["mb megabytes", 1e6],
  ["mib", 1024 ** 2],
);

/** Per second. */
export const RATE_IN: Units = new Map([
  ...units(["tps hz", 1], ["ktps", 1e3], ["tpm", 1 / 60]),
  ...[...MICROSECONDS_IN].flatMap(([time, microseconds]) =>
    ["", "1", "tx", "txs", "txn", "transactions"].map((what): [string, number] => [
      `${what}per${time}`,
      1e6 / microseconds,
    ]),
  ),
]);

export const COUNT_IN: Units = units(["tx txs txn transactions count", 1]);

/** What dashboards write after a number, as in "1.2 K" and "35 req/s". */
const MULTIPLES = units(["k", 1e3], ["m mil", 1e6], ["bil", 1e9]);
const EVENTS = /^(req|reqs|requests|ops|c|msg|msgs|evt|txns)(?=per)/;

/** The worth of a unit that stands in a cell. */
export function worthOf(text: string, known: Units): number | undefined {
  const plain = (unit: string): number | undefined =>
    known.get(
      foldUnit(unit)
        .replace(EVENTS, "")
        .replace(/^(rps|qps|reqps|ops|cps)$/, "tps"),
    );
  const [, multiple, unit] = /^([kK]|Mil|M|Bil) ?(.*)$/.exec(text) ?? [];
  if (plain(text) !== undefined || !multiple || (known !== RATE_IN && known !== COUNT_IN)) return plain(text);
  const worth = unit === "" ? 1 : plain(unit);
  return worth && worth * (MULTIPLES.get(fold(multiple)) as number);
}

export const foldUnit = (text: string): string => fold(text.replaceAll("/", "per"));

/** Parts a header such as "Size (kB)", "time_ms" or "txPerSecond" into a folded name and unit. */
export function nameAndUnit(header: string, units: Units): [name: string, unit: string] {
  const plain = header.slice(0, 200).normalize("NFKC");
  const bracketed = /^(.*)[([](?:in )?(.*)[)\]]$/.exec(plain);
  if (bracketed && fold(bracketed[1]) !== "") return [fold(bracketed[1]), foldUnit(bracketed[2])];
  const words = wordsOf(plain);
  for (let start = 0; start < words.length; start++) {
    const unit = words.slice(start).join("");
    if (units.has(unit))
      return [words.slice(0, words[start - 1] === "in" ? start - 1 : start).join(""), unit];
  }
  return [fold(plain), ""];
}
