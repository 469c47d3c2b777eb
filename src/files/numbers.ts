import { quote } from "../errors.js";
import { BadValue, type Choice } from "./problems.js";

export type DecimalMark = "point" | "comma";

const WITH_POINT = /^[+-]?(?=\.?\d)([1-9]\d{0,2}([, '’_]\d{3})+|\d*)(\.\d*)?(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(?=,?\d)([1-9]\d{0,2}([. '’_]\d{3})+|\d*)(,\d*)?(e[+-]?\d+)?$/i;
const MISSING = /^(|[-–—x?]|--+|#?n\/?a|nan|null|none|nil|undefined)$/i;

export const isMissing = (text: string): boolean => MISSING.test(text);

/** The value with a decimal point and with a decimal comma; NaN where it cannot be read that way. */
function readings(text: string): [point: number, comma: number] {
  const plain = text.normalize("NFKC").replace("−", "-");
  return [
    WITH_POINT.test(plain) ? Number(plain.replace(/[, '’_]/g, "")) : Number.NaN,
    WITH_COMMA.test(plain) ? Number(plain.replace(/[. '’_]/g, "").replace(",", ".")) : Number.NaN,
  ];
}

/** The decimal mark that a value proves, as 12,5 and 1,234.5 do and 1,234 does not. */
export function provenMark(text: string): DecimalMark | undefined {
  if (!/[.,]/.test(text)) return undefined;
  const [point, comma] = readings(splitUnit(text)[0]);
  if (Number.isNaN(point) === Number.isNaN(comma)) return undefined;
  return Number.isNaN(comma) ? "point" : "comma";
}

/** A finite number in any common spelling, or NaN. `decide` is asked only about values such as 1,234 and 1.234. */
export function readNumber(text: string, decide: (text: string) => DecimalMark): number {
  if (text === "") return Number.NaN;
  let value = Number(text);
  if (Number.isNaN(value) || (text.length <= 8 && text[text.length - 4] === ".")) {
    const [point, comma] = readings(text);
    if (Number.isNaN(point)) value = comma;
    else value = Number.isNaN(comma) || point === comma || decide(text) === "point" ? point : comma;
  }
  return Number.isFinite(value) ? value : Number.NaN;
}

export const isNumber = (text: string): boolean => !Number.isNaN(readNumber(text, () => "point"));

export function ambiguousNumber(text: string, fix: string, choices?: Choice[]): BadValue {
  const [small, large] = readings(text).sort((a, b) => Math.abs(a) - Math.abs(b));
  return new BadValue(`${quote(text)} could be ${small} or ${large}. ${fix}`, choices);
}

/** Parts "12.5 ms" into its number and its unit. */
export function splitUnit(text: string): [number: string, unit: string] {
  const match = text.length < 50 ? /^(.*\d)\s*((?:[km] |[mb]il )?[a-zµμ][a-z/]*)$/i.exec(text) : null;
  return match ? [match[1], match[2]] : [text, ""];
}
