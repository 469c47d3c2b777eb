import type { JsoncToken } from "./json-scan.js";

const BRACKETS: Record<string, string> = { startArray: "[", endArray: "]", startObject: "{", endObject: "}" };

/** Writes the tokens of one list as JSON again, so that it can stand in a cell. */
export class ListText {
  text = "";
  private depth = 0;
  private afterValue = false;

  /** Adds a token, and tells whether that was the list's last. */
  closedBy(token: JsoncToken): boolean {
    const { name } = token;
    const value = "value" in token ? token.value : undefined;
    let part = BRACKETS[name];
    if (name === "keyValue") part = `${JSON.stringify(value)}:`;
    else if (name === "stringValue") part = JSON.stringify(value);
    else if (name.endsWith("Value")) part = String(value);
    if (part === undefined) return false;
    const [opens, closes] = [name.startsWith("start"), name.startsWith("end")];
    this.text += this.afterValue && !closes ? `,${part}` : part;
    this.afterValue = !opens && name !== "keyValue";
    this.depth += Number(opens) - Number(closes);
    return this.depth === 0;
  }
}
