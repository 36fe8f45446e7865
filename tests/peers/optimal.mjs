// For each case on standard input: what optimal builds from the same fields, or null if it refuses.
import { readFileSync } from "node:fs";
import * as o from "optimal";

const RENAMED = { min: "gte", max: "lte", length: "lengthOf" };

function step(schema, written) {
  const [name, argument] = typeof written === "string" ? [written] : Object.entries(written)[0];
  if (name === "pattern") return schema.match(new RegExp(argument));
  if (name === "transform") return schema.transform((text) => text.trim());
  return schema[RENAMED[name] ?? name](argument);
}

function build(field) {
  let schema = o[field.type](field.default);
  if (field.required) schema = schema.required();
  if (field.nullable) schema = schema.nullable();
  if (field.undefinable) schema = schema.undefinable();
  for (const relation of ["and", "or", "xor"]) if (field[relation]) schema = schema[relation](field[relation]);
  if (field.oneOf) schema = schema.oneOf(field.oneOf);
  return (field.validate ?? []).reduce(step, schema);
}

const results = JSON.parse(readFileSync(0, "utf8")).map(({ fields, values }) => {
  const blueprint = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, build(field)]));
  try {
    return o.optimal(blueprint).validate(values);
  } catch {
    return null;
  }
});
console.log(JSON.stringify(results));
