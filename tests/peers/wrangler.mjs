// For each file and environment on standard input: what Wrangler's own reader binds, or null if it refuses the file.
import { readFileSync } from "node:fs";
import { unstable_convertConfigBindingsToStartWorkerBindings, unstable_readConfig } from "wrangler";

function bindings([config, env]) {
  try {
    const read = unstable_readConfig({ config, env: env ?? undefined }, { hideWarnings: true });
    const names = [...Object.keys(unstable_convertConfigBindingsToStartWorkerBindings(read)), ...(read.secrets?.required ?? [])];
    const valueOf = (name) => (typeof read.vars[name] === "string" ? read.vars[name] : "<provided>");
    return Object.fromEntries(names.filter((name) => name.startsWith("NAME_")).map((name) => [name, valueOf(name)]));
  } catch (error) {
    if (!error.message.startsWith("Processing ")) throw error;
    return null;
  }
}

console.log(JSON.stringify(JSON.parse(readFileSync(0, "utf8")).map(bindings)));
