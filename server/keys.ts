import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { curveKeyPair } from "zeromq";
import { z } from "zod";
import { InputError } from "../src/errors.js";
import { writeOutputs } from "../src/files/output.js";
import { TextFile } from "../src/files/text.js";

const KEY_VERSION = 1;
const MAX_KEY_FILE_BYTES = 4096;
const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

export interface KeyPair {
  publicKey: string;
  secretKey: string;
}

/** The 32 bytes of a key in ZeroMQ's Z85 text form, or undefined if the text is no key. */
export function keyBytes(key: string): Buffer | undefined {
  const digits = [...key].map((character) => Z85.indexOf(character));
  if (digits.length !== 40 || digits.includes(-1)) return undefined;
  const bytes = Buffer.alloc(32);
  for (let word = 0; word < 8; word++) {
    const value = digits.slice(5 * word, 5 * word + 5).reduce((sum, digit) => sum * 85 + digit);
    if (value > 0xffff_ffff) return undefined;
    bytes.writeUInt32BE(value, 4 * word);
  }
  return bytes;
}

const key = z.string().refine((text) => keyBytes(text) !== undefined);
const keyFileSchema = z.object({
  version: z.literal(KEY_VERSION),
  publicKey: key,
  secretKey: key.optional(),
});

/** Writes NAME.key, which only its owner can read, and NAME.pub. It never replaces a file. */
export function writeKeyFiles(name: string): { secretFile: string; publicFile: string; publicKey: string } {
  const [secretFile, publicFile] = [`${name}.key`, `${name}.pub`];
  const taken = [secretFile, publicFile].find((file) => existsSync(file));
  if (taken) throw new InputError(`${taken} exists already. Choose another name, or remove it first.`);
  const { publicKey, secretKey } = curveKeyPair();
  const text = (keys: object): string => `${JSON.stringify({ version: KEY_VERSION, ...keys }, null, 2)}\n`;
  writeOutputs([
    { path: secretFile, text: text({ publicKey, secretKey }), exclusive: true, mode: 0o600 },
    { path: publicFile, text: text({ publicKey }), exclusive: true },
  ]);
  return { secretFile, publicFile, publicKey };
}

/** No message quotes the file, which may hold a secret. */
function readKeyFile(file: string): z.output<typeof keyFileSchema> {
  let content: { version?: unknown } | null = null;
  try {
    const stats = statSync(file);
    if (stats.isFile() && stats.size <= MAX_KEY_FILE_BYTES)
      content = JSON.parse(new TextFile(file, MAX_KEY_FILE_BYTES).text());
  } catch (error) {
    if (!(error instanceof SyntaxError))
      throw new InputError(`Cannot read a key: ${(error as Error).message}`);
  }
  if (typeof content?.version === "number" && content.version > KEY_VERSION) {
    throw new InputError(
      `${file} has version ${content.version}, and this release reads ${KEY_VERSION}. Upgrade.`,
    );
  }
  const parsed = keyFileSchema.safeParse(content);
  if (parsed.success) return parsed.data;
  throw new InputError(`${file} is no key file. \`consensus-gym keygen NAME\` makes one.`);
}

export function readKeyPair(file: string): KeyPair {
  const { publicKey, secretKey } = readKeyFile(file);
  if (secretKey === undefined) throw new InputError(`${file} holds no secret key. Give the .key file.`);
  return { publicKey, secretKey };
}

export const readPublicKey = (file: string): string => readKeyFile(file).publicKey;

/** The key in a file, or those of all .pub files in a folder. */
export function readPublicKeys(path: string): string[] {
  if (!existsSync(path) || !statSync(path).isDirectory()) return [readPublicKey(path)];
  const files = readdirSync(path).filter((name) => name.endsWith(".pub"));
  if (files.length === 0) throw new InputError(`${path} holds no .pub file.`);
  return files.map((name) => readPublicKey(join(path, name)));
}
