import { z } from "zod";
import { getProtocol, parseScenario, protocolNames } from "../../src/core.js";
import { rewriteKeys, writtenSchema } from "../../src/files/written-schema.js";
import { behaviourNames, type Declaration, ownerOf } from "../../src/scenario/declaration.js";
import { isTopLevel } from "../../src/scenario/protocol-settings.js";
import { REGIONS } from "../../src/scenario/regions.js";
import { consensusSchema, SCENARIO_VERSION } from "../../src/scenario/schema.js";
import { type Setting, valuesOf } from "../../src/scenario/setting.js";
import { settingsSchema } from "../settings.js";
import { builtinNames } from "./index.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Editors offer the examples, and still accept a plugin's protocol or a matrix's label. */
const suggesting = (examples: string[]): z.ZodString => z.string().min(1).max(200).meta({ examples });

function declared(name: string): z.ZodType {
  const owner = ownerOf(name) as Declaration;
  const setting = owner.settings?.[name] as Setting;
  return valuesOf(setting)
    .optional()
    .meta({ description: `${owner.name}: ${setting.description}`, default: setting.default });
}

function withSuggestions(key: string, schema: z.core.$ZodType): z.ZodType | undefined {
  const meta = { description: descriptionOf(schema) };
  if (key === "protocol") return suggesting(protocolNames()).optional().meta(meta);
  if (key === "regions")
    return z
      .array(suggesting(Object.keys(REGIONS)))
      .min(1)
      .optional()
      .meta(meta);
  if (key === "behaviour") return z.enum(behaviourNames());
  if (isTopLevel(key)) return declared(key);
  if (key === "settings" && meta.description === descriptionOf(consensusSchema.shape.settings)) {
    const names = protocolNames().flatMap((name) => Object.keys(getProtocol(name).settings ?? {}));
    const own = names.filter((name) => !isTopLevel(name)).map((name) => [name, declared(name)]);
    return z
      .object(Object.fromEntries(own))
      .catchall(z.union([z.number(), z.string(), z.boolean()]))
      .optional()
      .meta(meta);
  }
  if (key === "extends") return suggesting(builtinNames()).optional().meta(meta);
  return undefined;
}

function descriptionOf(schema: z.core.$ZodType): string | undefined {
  const inner = schema instanceof z.ZodOptional ? descriptionOf(schema.unwrap()) : undefined;
  return z.globalRegistry.get(schema)?.description ?? inner;
}

function noteDefaults({ properties = {} }: JsonSchema, defaults: object): void {
  for (const [key, value] of Object.entries(defaults)) {
    const property = properties[key];
    if (typeof property !== "object") continue;
    if (property.properties) noteDefaults(property, value);
    else property.default = value;
  }
}

/** The JSON Schema of a scenario file, for editors. Rules that tie one key to another are beyond it. */
export function scenarioJsonSchema(): JsonSchema {
  const written = rewriteKeys(writtenSchema(settingsSchema), withSuggestions) as z.ZodType;
  const schema = z.toJSONSchema(written, { target: "draft-7", io: "input" });
  noteDefaults(schema, parseScenario({}));
  return { title: `consensus-gym scenario, version ${SCENARIO_VERSION}`, ...schema };
}
