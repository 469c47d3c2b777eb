// Cells that hold several values, such as a mean and its spread.
import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { isMapping } from "../document.js";
import { isNumber, splitUnit } from "../numbers.js";
import { BadValue, eachOf } from "../problems.js";

type Element = string | number | undefined;

/** The values of a cell such as "30.5 ± 0.2", "28/30/35 ms" or "[30.5, 0.2]". */
export function splitCell(text: string): string[] | undefined {
  if (text.length > 200 || !/[/±([;,|]/.test(text) || isNumber(text) || /\/\d{4}$/.test(text))
    return undefined;
  const parts = text
    .split(/\+\/-|[/±()[\];|]|, |(?<=\.\d+),|(?<=^[[(].*),/)
    .map((part) => part.trim())
    .filter(Boolean);
  if (parts.length < 2 || !parts.every((part) => isNumber(part) || isNumber(splitUnit(part)[0])))
    return undefined;
  const unit = splitUnit(parts[parts.length - 1])[1];
  return parts.map((part) => (isNumber(part) && unit ? `${part} ${unit}` : part));
}

/** The text of the value that `element` picks from a list or an object. Any other cell is its own value. */
export function pickElement(cell: unknown, element: Element): string {
  if (!Array.isArray(cell) && !isMapping(cell)) return String(cell);
  const entries = Object.entries(cell);
  if (entries.length === 0) return "";
  const names = entries.map(([key], index) => (Array.isArray(cell) ? index + 1 : key));
  const at =
    typeof element === "string"
      ? names.findIndex((name) => fold(String(name)) === fold(element))
      : (element ?? (entries.length === 1 ? 1 : 0)) - 1;
  if (at >= 0 && at < entries.length) {
    const [, value] = entries[at];
    return typeof value === "object" && value !== null ? quote(value) : String(value);
  }
  const what = Array.isArray(cell)
    ? quote(cell)
    : `an object with ${names.slice(0, 10).map(quote).join(", ")}`;
  if (element !== undefined) throw new BadValue(`a cell is ${what}, which has no element ${quote(element)}`);
  throw new BadValue(
    `a cell is ${what}. Pick one in the option element`,
    eachOf("element", names.slice(0, 10)),
  );
}
