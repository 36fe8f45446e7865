// Loads each CommonJS file with each set of variables, and says whether it got to its end.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { compileFunction } from "node:vm";

const require = createRequire(import.meta.url);
/** @type {[string, Record<string, string>[]][]} */
const programs = JSON.parse(readFileSync(0, "utf8"));

process.exit = () => {
  throw new Error("exit");
};

/**
 * @param {string} file
 * @param {Record<string, string>} variables
 */
function starts(file, variables) {
  const load = compileFunction(readFileSync(file, "utf8"), ["require", "module"]);
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, variables);
  try {
    load(require, { exports: {} });
    return true;
  } catch {
    return false;
  }
}

console.log(JSON.stringify(programs.map(([file, targets]) => targets.map((variables) => starts(file, variables)))));
