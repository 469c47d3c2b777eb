import { quote, suggest } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { BadValue, type Choice } from "../problems.js";
import type { TraceOptions } from "../references.js";
import { BYTES_IN, COUNT_IN, MICROSECONDS_IN, nameAndUnit, RATE_IN, type Units } from "../units.js";

export type Role = "time" | "size" | "rate" | "count" | "totalSize" | "until" | "duration";

export interface Column {
  index: number;
  /** Folded, and empty where the header gives none. */
  unit: string;
}

/** How an option names a column: by its header, or by its position from 1. */
export type ColumnName = string | number;

const tiers = (...lists: string[]): string[][] => lists.map((list) => list.split(" "));

/** The usual names of each column, folded. An earlier tier wins, and "*" is a unit that stands alone. */
export const ROLES: Record<Role, { units: Units; names: string[][] }> = {
  time: {
    units: MICROSECONDS_IN,
    names: tiers(
      "timestamp time ts t at unixtime unixtimestamp timestampunix timeunix timestamputc timeutc epochtime timestamps times",
      "arrival arrivaltime arrivedat submitted submittedat submittime sent sentat sendtime received receivedat firstseen txtime",
      "datetime datetimeutc created createdat start starttime elapsed elapsedtime relativetime unix",
      "blocktimestamp blocktime date offset epoch *",
    ),
  },
  size: {
    units: BYTES_IN,
    names: tiers(
      "size bytes txsize txbytes txnsize transactionsize transactionbytes meansize avgsize averagesize",
      "vsize length len payloadsize payloadbytes datasize *",
    ),
  },
  rate: {
    units: RATE_IN,
    names: tiers("tps rate txrate arrivalrate transactionrate", "load throughput rps qps *"),
  },
  count: {
    units: COUNT_IN,
    names: tiers("count txcount txncount transactioncount numtxs numtx ntx transactions txs txns arrivals"),
  },
  totalSize: { units: BYTES_IN, names: tiers("totalsize totalbytes blocksize blockbytes") },
  until: { units: MICROSECONDS_IN, names: tiers("until end endtime") },
  duration: { units: MICROSECONDS_IN, names: tiers("duration interval") },
};

/** How well a header fits a role: 0 is best, and Infinity is not at all. */
export function rank(header: string, role: Role): number {
  // Charts call their series A, B and so on, so a bare B is not bytes.
  if (header === "B") return Number.POSITIVE_INFINITY;
  const { names, units } = ROLES[role];
  const [name, unit] = nameAndUnit(header, units);
  const tier = names.findIndex((list) => list.includes(fold(header)) || list.includes(name || (unit && "*")));
  if (tier >= 0) return tier;
  // A nested key such as "tx.size" counts by its last part, after every plain name.
  const dot = header.lastIndexOf(".");
  return dot > 0 ? names.length + rank(header.slice(dot + 1), role) : Number.POSITIVE_INFINITY;
}

/** The positions of the headers that fit a role best. */
export function candidates(header: string[], role: Role, given: ColumnName | false | undefined): number[] {
  if (given === false) return [];
  if (typeof given === "number") return [given - 1];
  const ranks = header.map((cell) => {
    if (given === undefined) return rank(cell, role);
    const fits = [
      cell === given,
      fold(cell) === fold(given),
      nameAndUnit(cell, ROLES[role].units)[0] === fold(given),
    ];
    return fits.includes(true) ? fits.indexOf(true) : Number.POSITIVE_INFINITY;
  });
  const best = ranks.reduce((least, next) => Math.min(least, next), Number.MAX_VALUE);
  return ranks.flatMap((value, index) => (value === best ? [index] : []));
}

/** The name that finds this column and no other, or else its position. */
export function nameOf(header: string[], index: number): ColumnName {
  const name = header[index] ?? "";
  const typable = /^\P{C}{1,200}$/u.test(name) && name === name.normalize("NFC") && fold(name) !== "false";
  return typable && header.indexOf(name) === header.lastIndexOf(name) ? name : index + 1;
}

/** Columns for a message: `column 2`, or `columns "a", "b"`. */
export function listColumns(header: string[], indexes: number[]): string {
  const listed = indexes.slice(0, 10).map((index) => (header[index] ? quote(header[index]) : index + 1));
  const more = indexes.length > listed.length ? ` and ${indexes.length - listed.length} more` : "";
  return `column${listed.length > 1 ? "s" : ""} ${listed.join(", ")}${more}`;
}

/** The positions of the columns that the options give to any role. */
export function claimedColumns(header: string[], options: TraceOptions): number[] {
  return (Object.keys(ROLES) as Role[]).flatMap((role) =>
    [options[role] || []].flat().flatMap((given) => candidates(header, role, given)),
  );
}

/** The columns that play a role: one at most, unless the option lists several. */
export function findColumns(header: string[], role: Role, options: TraceOptions): Column[] {
  const given = options[role];
  if (given === false) return [];
  if (given !== undefined) {
    const columns = [given].flat().map((name) => namedColumn(header, role, name));
    if (new Set(columns.map(({ index }) => index)).size < columns.length)
      throw new BadValue(`the option ${role} names a column twice`);
    return columns;
  }
  // A column that the scenario gives to another role is not guessed for this one.
  const claimed = claimedColumns(header, options);
  const free = header.map((cell, index) => (claimed.includes(index) ? "" : cell));
  return single(header, role, candidates(free, role, undefined));
}

/** `header` holds empty cells where the file has none. */
export function namedColumn(header: string[], role: Role, given: ColumnName): Column {
  const [column] = single(header, role, candidates(header, role, given));
  if (column === undefined) {
    const names = header.filter(Boolean).slice(0, 30);
    const hint =
      names.length > 0
        ? suggest(
            String(given),
            names.map((name) => name.slice(0, 50)),
          )
        : "The file has no header: give a position from 1.";
    throw new BadValue(`no column is named ${quote(given)}. ${hint}`);
  }
  if (column.index >= header.length)
    throw new BadValue(`${role} is column ${given}, but there are only ${header.length}`);
  return column;
}

function single(header: string[], role: Role, found: number[]): Column[] {
  if (found.length <= 1)
    return found.map((index) => ({ index, unit: nameAndUnit(header[index] ?? "", ROLES[role].units)[1] }));
  const [first, second] = found.map((index) => `${quote(header[index])} (column ${index + 1})`);
  const names = found.map((index) => nameOf(header, index));
  const choices: Choice[] = names.map((name) => ({ [role]: name }));
  if (role === "rate" || role === "count") choices.unshift({ [role]: names });
  throw new BadValue(
    `both ${first} and ${second} could be the ${role}. Name one in the option ${role}`,
    choices,
  );
}
