"""Reads of variables in many styles, broken into lines by the usual formatters, and run by Python, Node and Go."""

import os
import runpy
import subprocess
import sys
from unittest import mock

from conftest import node
from reading import BOOLS, DURATIONS, JSONS, NUMBERS, TEXTS, URLS, Style, compare, generate

PYTHON: list[Style] = [
    ('local = os.environ["NAME"]', TEXTS),
    ('local = os.environ["NAME"] or "eu"', TEXTS),
    ('local = os.getenv("NAME").lower()', TEXTS),
    ('local = os.environ.get("NAME", "").split(",")', TEXTS),
    ('local = "https://" + os.getenv("NAME")', TEXTS),
    ('local = os.environ["NAME"] if "NAME" in os.environ else None', TEXTS),
    ('local = os.getenv("NAME") and os.environ["NAME"].split(",")', TEXTS),
    ('local = os.getenv("OTHER") or os.environ["NAME"]', TEXTS),
    ('local = os.getenv("OTHER", os.environ["NAME"])', TEXTS),
    ('local = os.getenv("NAME")\nif not local:\n raise RuntimeError("unset")', TEXTS),
    ('if (local := os.getenv("NAME")) is None:\n sys.exit("unset")', TEXTS),
    ('assert os.getenv("NAME", "").strip(), "unset"', TEXTS),
    ('if os.getenv("APP_ENV") == "production":\n local = os.environ["NAME"]', TEXTS),
    ('if os.getenv("APP_ENV", "production") != "development" and not os.getenv("NAME"):\n sys.exit(1)', TEXTS),
    ('if os.getenv("NAME", "eu") not in ("eu", "asia"):\n raise ValueError("bad")', TEXTS),
    ('match os.getenv("NAME"):\n case "eu" | "asia":\n  pass\n case _:\n  raise ValueError("bad")', TEXTS),
    ('try:\n local = os.environ["NAME"]\nexcept KeyError:\n local = os.environ["OTHER"]', TEXTS),
    ('try:\n local = os.environ["NAME"]\nexcept KeyError as error:\n raise RuntimeError("unset") from error', TEXTS),
    ('for local in ["NAME", "OTHER"]:\n if local not in os.environ:\n  raise KeyError(local)', TEXTS),
    ('local = [name for name in ("NAME", "OTHER") if not os.getenv(name)]\nif local:\n sys.exit(1)', TEXTS),
    ('if not all([os.getenv("NAME"), os.getenv("OTHER")]):\n raise ValueError("unset")', TEXTS),
    ('class local:\n key = os.getenv("NAME")\nif not local.key:\n sys.exit(1)', TEXTS),
    ('def local(name, needed=False):\n value = os.getenv(name)\n if needed and value is None:\n  raise KeyError(name)\n'
     ' return value\nlocal("NAME", needed=True)\nlocal("OTHER")', TEXTS),
    ('local = int(os.environ["NAME"])', NUMBERS),
    ('local = int(os.getenv("NAME"))', NUMBERS),
    ('local = float(os.getenv("NAME", 1.5))', NUMBERS),
    ('local = int(os.getenv("NAME") or 4)', NUMBERS),
    ('try:\n local = int(os.getenv("NAME"))\nexcept ValueError:\n local = 4', NUMBERS),
    ('local = int(os.getenv("NAME", "80"))\nif not 0 < local < 65536:\n raise ValueError("port")', NUMBERS),
    ('def local(name, default):\n value = os.getenv(name)\n return int(value) if value else default\n'
     'local("NAME", 4)', NUMBERS),
    ('local = json.loads(os.getenv("NAME", "[]"))', JSONS),
    ('import environ\nlocal = environ.Env()\nlocal.str("NAME")', TEXTS),
    ('import environ\nlocal = environ.Env()\nlocal.int("NAME", default=None)', NUMBERS),
    ('import environ\nlocal = environ.Env()\nlocal.float("NAME", 1.0)', NUMBERS),
    ('import environ\nlocal = environ.Env()\nlocal("NAME", default=4)', NUMBERS),
    ('import environ\nlocal = environ.Env(NAME=(int, 4), OTHER=str)\nlocal("NAME")\nlocal("OTHER")', NUMBERS),
    ('import environ\nlocal = environ.Env()\nlocal.bool("NAME")', BOOLS),
    ('import environs\nlocal = environs.Env()\nlocal.bool("NAME", False)', BOOLS),
    ('import environs\nlocal = environs.Env()\nlocal.int("NAME")', NUMBERS),
    ('from decouple import config\nlocal = config("NAME", cast=int)', NUMBERS),
    ('from decouple import config\nlocal = config("NAME", default=False, cast=bool)', BOOLS),
]  # fmt: skip

NODE: list[Style] = [
    ("const local = process.env.NAME.split(',').map((part) => part.trim());", TEXTS),
    ("const local = process.env.NAME?.split(',').filter(Boolean) ?? [];", TEXTS),
    ("const local = process.env.NAME && process.env.NAME.split(',');", TEXTS),
    ("const local = process.env['NAME'] ? process.env.NAME.trim() : process.env.OTHER.trim();", TEXTS),
    ("const local = (process.env.NAME || process.env.OTHER).toLowerCase();", TEXTS),
    ("const { NAME: local, OTHER = 'eu' } = process.env; local.trim(); OTHER.trim();", TEXTS),
    ("if (!process.env.NAME) throw new Error('unset');", TEXTS),
    ("if (typeof process.env.NAME !== 'string') { process.exit(1); }", TEXTS),
    ("if (!('NAME' in process.env) || process.env.OTHER === undefined) process.exit(1);", TEXTS),
    ("if (!process.env.NAME?.trim()) throw new Error('blank');", TEXTS),
    ("if (process.env.APP_ENV === 'production' && !process.env.NAME) throw new Error('unset');", TEXTS),
    ("require('node:assert')(process.env.NAME, 'unset');", TEXTS),
    ("const local = process.env.NAME ?? (() => { throw new Error('unset'); })();", TEXTS),
    ("if (!['eu', 'asia'].includes(process.env.NAME)) throw new Error('bad');", TEXTS),
    ("switch (process.env.NAME ?? 'eu') { case 'eu': case 'asia': break; default: throw new Error('bad'); }", TEXTS),
    ("['NAME', 'OTHER'].forEach((name) => { if (!process.env[name]) throw new Error(name); });", TEXTS),
    ("const local = ['NAME', 'OTHER'].filter((n) => !process.env[n]); if (local.length > 0) process.exit(1);", TEXTS),
    ("const local = []; for (const name of ['NAME', 'OTHER']) { if (process.env[name] == null) local.push(name); }"
     " if (local.length) throw new Error(local.join());", TEXTS),
    ("const local = { a: process.env.NAME, b: process.env.OTHER || 'eu' };"
     " for (const [key, value] of Object.entries(local)) if (!value) throw new Error(key);", TEXTS),
    ("function local(name, fallback) { const value = process.env[name] ?? fallback;"
     " if (value === undefined) throw new Error(name); return value; } local('NAME'); local('OTHER', 'eu');", TEXTS),
    ("const local = (name, dev) => { if (process.env[name]) return process.env[name];"
     " if (process.env.APP_ENV !== 'production') return dev; throw new Error(name); }; local('NAME', 'eu');", TEXTS),
    ("class local { static need(name) { const { env } = process; if (!env[name]) throw new Error(name); } }"
     " local.need('NAME');", TEXTS),
    ("const local = Number(process.env.NAME);", NUMBERS),
    ("const local = Number(process.env.NAME ?? 4); if (Number.isNaN(local)) throw new Error('bad');", NUMBERS),
    ("const local = parseInt(process.env.NAME, 10); if (isNaN(local) || local < 1) process.exit(1);", NUMBERS),
    ("const local = BigInt(process.env.NAME || '4');", NUMBERS),
    ("const local = new URL(process.env.NAME);", URLS),
    ("let local; try { local = JSON.parse(process.env.NAME); } catch { local = {}; }", JSONS),
    ("const local = JSON.parse(process.env.NAME ?? '{}');", JSONS),
    ("const local = require('env-var').get('NAME').required().asString();", TEXTS),
    ("const local = require('env-var').get('NAME').default('80').asPortNumber();", NUMBERS),
    ("const local = require('env-var').get('NAME').asBool();", BOOLS),
    ("const local = require('env-var').get('NAME').required().asEnum(['eu', 'asia']);", TEXTS),
]  # fmt: skip

GO: list[Style] = [
    ('if os.Getenv("NAME") == "" { log.Fatal("unset") }', TEXTS),
    ('if _, ok := os.LookupEnv("NAME"); !ok { panic("unset") }', TEXTS),
    ('local := strings.TrimSpace(os.Getenv("NAME")); if len(local) == 0 { os.Exit(1) }', TEXTS),
    ('local := os.Getenv("NAME"); if local == "" { local = os.Getenv("OTHER") }; if local == "" { panic(1) }', TEXTS),
    ('for _, name := range []string{"NAME", "OTHER"} { must(name) }', TEXTS),
    ('if or("APP_ENV", "development") == "production" { must("NAME") }', TEXTS),
    ('switch or("NAME", "eu") {\ncase "eu", "asia":\ndefault:\nlog.Fatal("bad")\n}', TEXTS),
    ('local := settings{Key: os.Getenv("NAME")}; if err := local.check(); err != nil { log.Fatal(err) }', TEXTS),
    ('local, _ := strconv.Atoi(os.Getenv("NAME")); _ = local', NUMBERS),
    ('if _, err := strconv.Atoi(or("NAME", "4")); err != nil { log.Fatalf("%v", err) }', NUMBERS),
    ('if _, err := number("NAME"); err != nil { log.Fatal(err) }', NUMBERS),
    ('if _, err := strconv.ParseBool(must("NAME")); err != nil { panic(err) }', BOOLS),
    ('if _, err := time.ParseDuration(or("NAME", "5s")); err != nil { panic(err) }', DURATIONS),
]
GO_PROGRAM = """package main
import ("errors"; "log"; "os"; "strconv"; "strings"; "time")
var _, _ = strings.TrimSpace, time.ParseDuration
type settings struct { Key string }
func (s *settings) check() error { if s.Key == "" { return errors.New("unset") }; return nil }
func must(name string) string { value := os.Getenv(name); if value == "" { log.Fatal(name) }; return value }
func or(name, fallback string) string { if value, ok := os.LookupEnv(name); ok { return value }; return fallback }
func number(name string) (int, error) { n, err := strconv.Atoi(os.Getenv(name)); if err != nil { return 0, err }
return n, nil }
func main() {
%s
}
"""
# So narrow a line makes a formatter break nearly every read.
WIDTH = "40"


def starts_in_python(file, variables):
    with mock.patch.dict(os.environ, variables, clear=True):
        try:
            runpy.run_path(str(file))
        except (Exception, SystemExit):
            return False
    return True


def test_python(tmp_path):
    programs = generate(tmp_path, "settings.py", PYTHON, lambda lines: "\n".join(["import json, os, sys", *lines]))
    subprocess.run([sys.executable, "-m", "black", "--quiet", "--line-length", WIDTH, tmp_path], check=True)
    compare(programs, [[starts_in_python(each.file, variables) for variables in each.targets] for each in programs])


def test_node(tmp_path):
    programs = generate(tmp_path, "config.cjs", NODE, "\n".join)
    subprocess.run(["prettier", "--write", "--print-width", WIDTH, "*/*.cjs"], cwd=tmp_path, check=True)
    compare(programs, node("reads.mjs", [[str(each.file), each.targets] for each in programs]))


def test_go(tmp_path):
    programs = generate(tmp_path, "main.go", GO, lambda lines: GO_PROGRAM % "\n".join(lines))
    subprocess.run(["gofmt", "-w", tmp_path], check=True)

    # Linking is slow, so each program becomes a package of one binary, which its argument picks.
    module = tmp_path / "module"
    names = [each.file.parent.name for each in programs]
    for name, program in zip(names, programs, strict=True):
        (module / name).mkdir(parents=True)
        code = program.file.read_text().replace("package main", f"package {name}")
        (module / name / "main.go").write_text(code.replace("func main()", "func Main()"))
    imports = "".join(f'import "programs/{name}"\n' for name in names)
    table = "".join(f'"{name}": {name}.Main,\n' for name in names)
    main = f'package main\nimport "os"\n{imports}func main() {{ map[string]func(){{\n{table}}}[os.Args[1]]() }}\n'
    (module / "main.go").write_text(main)
    (module / "go.mod").write_text("module programs\ngo 1.22\n")
    subprocess.run(["go", "build", "-o", "all"], cwd=module, check=True)

    def starts(name, variables):
        return subprocess.run([module / "all", name], env=variables, capture_output=True).returncode == 0

    compare(programs, [[starts(name, env) for env in each.targets] for name, each in zip(names, programs, strict=True)])
