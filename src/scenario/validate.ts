import { z } from "zod";
import { InputError, quote, suggest } from "../errors.js";

type Issue = z.core.$ZodIssue;

const MAX_ISSUES = 5;

/** An object schema that refuses an unknown key and suggests the nearest known one. */
export function strict<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `unknown key ${quote(issue.keys[0])}. ${suggest(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

/** Parses outside input, or throws an InputError that names each bad key and what it allows. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  what: string,
): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  // Asking zod for the offending values is slow, so only a failure pays for it.
  const issues = schema.safeParse(input, { reportInput: true }).error?.issues ?? result.error.issues;
  const lines = issues.slice(0, MAX_ISSUES).map((issue) => describe(issue, []));
  if (issues.length > MAX_ISSUES) lines.push(`and ${issues.length - MAX_ISSUES} more`);
  throw new InputError(`Invalid ${what}: ${lines.join("\n  ")}`);
}

/** What is wrong with a value, if anything. */
export function complaintAbout(schema: z.ZodType, input: unknown): string | null {
  const { error } = schema.safeParse(input, { reportInput: true });
  return error ? describe(error.issues[0], []) : null;
}

function describe(issue: Issue, parent: PropertyKey[]): string {
  const path = [...parent, ...issue.path];
  if (issue.code === "invalid_union") {
    // The branch whose type fits has the useful complaint.
    const fitting = issue.errors.filter(([first]) => first.code !== "invalid_type" || first.path.length > 0);
    if (fitting.length > 0) return describe(fitting[0][0], path);
  }
  return `${path.length > 0 ? `${z.core.toDotPath(path)}: ` : ""}${complaint(issue)}`;
}

function complaint(issue: Issue): string {
  const got = quote(issue.input);
  switch (issue.code) {
    case "invalid_value":
      return `${got} is not allowed. ${suggest(String(issue.input), issue.values.map(String))}`;
    case "invalid_type":
      return `expected ${issue.expected === "int" ? "a whole number" : issue.expected}, got ${got}`;
    case "invalid_union": {
      const types = issue.errors.flatMap(([first]) =>
        first.code === "invalid_type" ? [first.expected] : [],
      );
      return types.length > 0 ? `expected ${[...new Set(types)].join(" or ")}, got ${got}` : issue.message;
    }
    case "too_small":
    case "too_big":
      return `${issue.message.replace(/^Too \w+: /, "")}, got ${got}`;
    default:
      return issue.message;
  }
}
