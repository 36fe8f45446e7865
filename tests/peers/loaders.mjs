// Declares each case's fields to a real loader, and prints the values that it gives, or null if it throws.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import "reflect-metadata";
import { ConfigModule } from "@nestjs/config";
import convict from "convict";
import formats from "convict-format-with-validator";
import dotenv from "dotenv";
import { expand } from "dotenv-expand";
import * as envalid from "envalid";
import Joi from "joi";
import yaml from "js-yaml";
import { z } from "zod";

const require = createRequire(import.meta.url);
const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([k, v]) => [k, change(v, k)]));
const byVariable = (fields, declare) => Object.fromEntries(Object.values(fields).map((f) => [f.env, declare(f)]));
const byName = (fields, values) => mapValues(fields, (field) => values[field.env]);
const strongestFirst = (target) => target.envFiles.toReversed();

function zod({ fields }, target) {
  const parsed = dotenv.config({ path: strongestFirst(target), quiet: true });
  if (target.interpolate) expand(parsed);
  const types = {
    string: z.string(),
    integer: z.coerce.number().int(),
    port: z.coerce.number().int().min(1).max(65535),
    number: z.coerce.number(),
    bool: z.stringbool(),
    enum: z.enum(["fast", "safe"]),
    url: z.url(),
    email: z.email(),
    list: z.string().transform((text) => text.split(",")),
  };
  const declare = (field) => (field.required ? types[field.description] : types[field.description].default(field.default));
  const given = mapValues(process.env, (value) => (target.emptyIsUnset && value === "" ? undefined : value));
  return byName(fields, z.object(byVariable(fields, declare)).parse(given));
}

function withEnvalid({ fields }, target) {
  dotenv.config({ path: strongestFirst(target), quiet: true });
  const names = { string: "str", enum: "str", number: "num" };
  const declare = ({ description, oneOf, ...field }) =>
    envalid[names[description] ?? description]({ ...(field.required ? {} : { default: field.default }), choices: oneOf });
  const reporter = ({ errors }) => {
    if (Object.keys(errors).length > 0) throw new Error("refused");
  };
  return byName(fields, envalid.cleanEnv(process.env, byVariable(fields, declare), { reporter }));
}

async function joi({ fields }, target) {
  const types = {
    string: Joi.string(),
    integer: Joi.number().integer(),
    port: Joi.number().integer().min(1).max(65535),
    number: Joi.number(),
    bool: Joi.boolean(),
    enum: Joi.string().valid("fast", "safe"),
    url: Joi.string().uri(),
    email: Joi.string().email(),
  };
  const declare = (field) => types[field.description][field.required ? "required" : "default"](field.default);
  let values;
  const validate = (config) => (values = Joi.attempt(config, Joi.object(byVariable(fields, declare)).unknown()));
  await ConfigModule.forRoot({ envFilePath: strongestFirst(target), expandVariables: target.interpolate, validate });
  return byName(fields, values);
}

function withConvict({ fields }, target, args) {
  const types = { string: String, integer: "int", number: Number, bool: Boolean, enum: ["fast", "safe"] };
  const declare = (field) =>
    field.fields
      ? mapValues(field.fields, declare)
      : { format: types[field.description] ?? field.description, default: field.default ?? null, env: field.env, arg: field.cli };
  return convict(mapValues(fields, declare), { args }).loadFile(target.files).validate().getProperties();
}

// It loads once in a process, and validates nothing, so the types are checked as a service would.
function nodeConfig({ fields }) {
  const script = `console.log(JSON.stringify(require(${JSON.stringify(require.resolve("config"))})))`;
  const env = { ...process.env, NODE_PATH: `${import.meta.dirname}/node_modules` };
  const config = JSON.parse(execFileSync(process.execPath, ["--eval", script], { env, stdio: "pipe" }));
const types = { string: z.string(), number: z.number(), bool: z.boolean(), list: z.array(z.string()), map: z.record(z.string(), z.string()) };
  const declare = (field) => (field.fields ? z.object(mapValues(field.fields, declare)) : types[field.description]);
  return declare({ fields }).parse(config);
}

convict.addFormats(formats);
convict.addParser({ extension: "yaml", parse: yaml.load });
const loaders = { zod, envalid: withEnvalid, joi, convict: withConvict, "node-config": nodeConfig };
const answers = [];
console.warn = console.error = console.log = () => {};
for (const { project, folder, env, args } of JSON.parse(readFileSync(0, "utf8"))) {
  process.chdir(folder);
  process.env = { ...env };
  const load = async () => loaders[project.loader.name](project, project.targets.t, args);
  answers.push(await load().catch(() => null));
}
process.stdout.write(JSON.stringify(answers));
