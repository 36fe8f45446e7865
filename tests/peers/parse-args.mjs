// For each command line on standard input: what util.parseArgs and a strict Zod object make of it, or null.
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { z } from "zod";

const options = {
  user: { type: "string", short: "u" },
  limit: { type: "string" },
  mode: { type: "string" },
  verbose: { type: "boolean", short: "v" },
  ids: { type: "string", multiple: true },
};
const model = z.strictObject({
  user: z.string().min(2),
  limit: z.coerce.number().min(-5).max(100).default(10),
  mode: z.enum(["fast", "safe"]).optional(),
  verbose: z.boolean().default(false),
  ids: z.array(z.coerce.number().int()).optional(),
});

const results = JSON.parse(readFileSync(0, "utf8")).map((args) => {
  try {
    return model.parse({ ...parseArgs({ args, options, allowPositionals: true }).values });
  } catch {
    return null;
  }
});
console.log(JSON.stringify(results));
