// A service's settings in Zod: its JSON Schema, and whether it loads from each environment on standard input.
import { readFileSync } from "node:fs";
import { z } from "zod";

const Settings = z.object({
  PORT: z.coerce.number().int().min(1).max(65535).default(8080),
  RATIO: z.coerce.number().min(0).max(1).optional(),
  LEVEL: z.enum(["debug", "info"]).default("info"),
  URL: z.url(),
  KEY: z.string().min(8).meta({ "x-sensitive": true }),
  DEBUG: z.stringbool().default(false),
});

const loads = JSON.parse(readFileSync(0, "utf8")).map((variables) => Settings.safeParse(variables).success);
console.log(JSON.stringify({ schema: z.toJSONSchema(Settings), loads }));
