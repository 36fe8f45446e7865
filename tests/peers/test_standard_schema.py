"""`standardSchema` with the real Zod, Valibot and ArkType."""

import json

import pytest
from conftest import HERE

LIBRARIES = {
    "zod": """import { z } from "zod";
        export const port = z.number().int().min(1024);
        export const db = z.object({ hosts: z.array(z.string().refine(async (host) => host.length > 1)) });""",
    "valibot": """import * as v from "valibot";
        export const port = v.pipe(v.number(), v.minValue(1024));
        export const db = v.object({ hosts: v.array(v.pipe(v.string(), v.minLength(2))) });""",
    "arktype": """import { type } from "arktype";
        export const port = type("number >= 1024");
        export const db = type({ hosts: "(string > 1)[]" });""",
}
NOISE = """import { appendFileSync, writeSync } from "node:fs";
    console.log('{"value": 1}'); writeSync(1, "no line end"); appendFileSync("loads", "x");"""
SCHEMA = """
autoEnv: {}
fields:
  port: {type: integer, validate: [{standardSchema: rules.mjs#port}]}
  db: {fields: {hosts: {type: array, item: string}}, validate: [{standardSchema: rules.mjs#db}]}
targets: {a: {}, b: {}}
"""


@pytest.mark.parametrize("library", LIBRARIES)
def test_accepts_the_coerced_value_and_refuses_at_the_issues_path(folder, library):
    (folder.path / "node_modules").symlink_to(HERE / "node_modules")
    folder.write("cfglint.yaml", SCHEMA)
    folder.write("rules.mjs", LIBRARIES[library] + NOISE)

    good = folder.resolve("--allow-exec", "--target", "a", "--env", "PORT=3000", "--env", "DB_HOSTS=aa")
    assert good == {"port": 3000, "db": {"hosts": ["aa"]}}

    bad = folder.run("check", "--allow-exec", "--format", "json", "--env", "PORT=80", "--env", "DB_HOSTS=aa,b")
    found = [(each["path"], each["source"]["name"], each["targets"]) for each in json.loads(bad.stdout)["diagnostics"]]
    assert found == [("port", "PORT", ["a", "b"]), ("db.hosts[1]", "DB_HOSTS", ["a", "b"])]
    assert (folder.path / "loads").read_text() == "xx", "one process serves each run"


def standard(body):
    return f'export const port = {{ "~standard": {{ version: 1, validate(value) {{ {body} }} }} }};'


@pytest.mark.parametrize(
    ("module", "cause"),
    [
        (None, "does not exist"),
        ("export const other = 1;", "has no export `port`"),
        ("export const port = {};", "not a Standard Schema"),
        ('import "not-installed";', "not-installed"),
        (standard("throw new Error('boom');"), "boom"),
        (standard("process.exit(7);"), "exit status: 7"),
        (standard("return {};"), "gave an answer that is not"),
        (standard("for (;;);"), "timed out"),
    ],
)
def test_a_breakdown_is_status_2_with_its_cause(folder, module, cause):
    folder.write("cfglint.yaml", SCHEMA)
    if module:
        folder.write("rules.mjs", module)
    done = folder.run("check", "--allow-exec", "--exec-timeout", "3", "--format", "short", "--env", "PORT=1")
    assert done.returncode == 2
    assert cause in done.stdout


def test_without_node(folder):
    folder.write("cfglint.yaml", SCHEMA)
    done = folder.run("check", "--allow-exec", "--format", "short", "--env", "PORT=1", env={"PATH": str(folder.path)})
    assert done.returncode == 2
    assert "`node` can't be started" in done.stdout
