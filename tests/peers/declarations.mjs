// Runs each generated module for real, in its own environment, and prints what it exports, or null if it throws.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

console.error = () => {};
process.exit = () => {
  throw new Error("the service would exit");
};
const results = [];
for (const { file, env } of JSON.parse(readFileSync(0, "utf8"))) {
  process.env = env;
  results.push(await import(pathToFileURL(file).href).then((module) => module.default, () => null));
}
console.log(JSON.stringify(results));
