// Runs Standard Schema v1 validators for cfglint: one JSON request a line in, one marked answer a line out.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const MARK = "\x1ecfglint ";

// Kept before any module can replace it. What modules print has no mark, and is passed over.
const write = process.stdout.write.bind(process.stdout);

/** @param {unknown} error */
const firstLine = (error) => String(error instanceof Error ? error.message : error).split("\n")[0];

/**
 * Importing by its own URL makes the module find the `node_modules` beside it.
 * @param {string} file
 * @param {string} name
 */
async function load(file, name) {
  const shown = `\`${basename(file)}\``;
  if (!existsSync(file)) throw new Error(`the module ${shown} does not exist`);
  const module = await import(pathToFileURL(file).href).catch((error) => {
    throw new Error(`the module ${shown} can't be loaded: ${firstLine(error)}`);
  });
  const schema = module[name] ?? module.default?.[name];
  if (schema === undefined) throw new Error(`the module ${shown} has no export \`${name}\``);
  const standard = schema?.["~standard"];
  if (standard?.version !== 1) throw new Error(`the export \`${name}\` of ${shown} is not a Standard Schema v1 object`);
  return standard;
}

/** @param {{module: string, export: string, value: unknown}} request */
async function answer(request) {
  let standard;
  try {
    standard = await load(request.module, request.export);
  } catch (error) {
    return JSON.stringify({ unusable: firstLine(error) });
  }
  try {
    /** @type {{value?: unknown, issues?: {message: string, path?: any[]}[]}} */
    const result = await standard.validate(request.value);
    if (result.issues) {
      // Some libraries subclass Array, and their `map` would keep its own `toJSON`.
      const issues = Array.from(result.issues, ({ message, path }) => ({
        message,
        path: Array.from(path ?? [], (part) => part?.key ?? part),
      }));
      return JSON.stringify({ issues });
    }
    if (!("value" in result)) return "{}";
    const value = JSON.stringify(result.value ?? null, (_, part) => (typeof part === "bigint" ? Number(part) : part));
    // JavaScript rounds a 64-bit integer, so an unchanged value is not sent back.
    return value === undefined || value === JSON.stringify(request.value) ? '{"unchanged":true}' : `{"value":${value}}`;
  } catch (error) {
    return JSON.stringify({ threw: firstLine(error) });
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  write(`${MARK}${await answer(JSON.parse(line))}\n`);
}
process.exit();
