"""Seeded comparisons with real loaders. A disagreement must be of a kind that the docs list."""

import enum
import os
import random
from collections import Counter
from unittest import mock

from conftest import ROOT, node
from pydantic import BaseModel, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


def compare(page, cases, theirs, ours, explain):
    """`explain` gives the words with which `page` lists a case's kind of disagreement."""
    tally = Counter()
    for case, expected in zip(cases, theirs, strict=True):
        found = ours(case)
        kind = ("both take" if expected else "both refuse") if found == expected else explain(case)
        assert kind, f"{case}: they give {expected}, cfglint {found}"
        assert kind.startswith("both") or kind in (ROOT / "docs" / page).read_text(), f"{page} doesn't list: {kind}"
        tally[kind] += 1
    print(dict(tally))
    assert min(tally["both take"], tally["both refuse"]) > len(cases) / 8, tally


VALUES = {"string": ["ab", "aB", "a-b", "a_b", "AB", "Ab", " ab ", "abc1", "a", ""], "number": [-1, 0, 1, 2.5, 7]}
STEPS = {
    "string": ["notEmpty", "lowerCase", "upperCase", "camelCase", "pascalCase", "kebabCase", "snakeCase"]
    + [{"contains": "b"}, {"pattern": "^a"}, {"length": 2}, {"transform": "trim"}],
    "number": ["int", "positive", "negative", {"min": 1}, {"max": 1}, {"gt": 0}, {"lt": 7}],
}


def blueprint(rng):
    fields, values = {}, {}
    for name in "ab":
        kind = rng.choice(["string", "number", "bool"])
        choices = VALUES.get(kind, [True, False])
        extras = {"required": "explicit", "nullable": True, "undefinable": True, "default": rng.choice(choices)}
        extras[rng.choice(["and", "or", "xor"])] = ["b" if name == "a" else "a"]
        fields[name] = {"type": kind} | {key: value for key, value in extras.items() if rng.random() < 0.2}
        if kind in STEPS and rng.random() < 0.5:
            fields[name]["validate"] = rng.sample(STEPS[kind], rng.choice([1, 1, 2]))
        elif kind in STEPS and rng.random() < 0.2:
            fields[name]["oneOf"] = choices[:3]
        if rng.random() < 0.75:
            values[name] = None if rng.random() < 0.1 else rng.choice(choices)
    return {"fields": fields, "values": values}


def test_optimal(folder):
    def ours(case):
        folder.write("cfglint.json", {"implicitDefaults": True, "fields": case["fields"]})
        folder.write("default.json", case["values"])
        return folder.resolve()

    def explain(case):
        for name, field in case["fields"].items():
            value, steps = case["values"].get(name, field.get("default")), field.get("validate", [])
            is_checked = steps or "oneOf" in field
            if is_checked and name not in case["values"] and "default" not in field and "undefinable" not in field:
                return "an implicit default is not checked"
            if is_checked and value == "":
                return "an empty string goes through every step"
            if value == "a" and any(str(step).endswith("Case") for step in steps):
                return "one letter is a word"

    rng = random.Random(1)
    cases = [blueprint(rng) for _ in range(1200)]
    compare("migrating.md", cases, node("optimal.mjs", cases), ours, explain)


def test_parse_args_with_zod(folder):
    fields = {
        "user": {"type": "string", "required": True, "cli": "u", "validate": {"minLength": 2}},
        "limit": {"type": "number", "default": 10, "validate": {"min": -5, "max": 100}},
        "mode": {"type": "string", "oneOf": ["fast", "safe"]},
        "verbose": {"type": "bool", "cli": "v", "default": False},
        "ids": {"type": "array", "item": "integer"},
    }
    folder.write("cfglint.json", {"autoCli": True, "fields": fields})
    different = {
        "--limit -3": "a negative number is a value",
        "--limit=": "an empty value is no number",
        "--verbose=false": "a bool takes `=false` and `--no-`",
        "--no-verbose": "a bool takes `=false` and `--no-`",
    }
    pieces = [
        *different,
        "--user=a=b",
        "-u x",
        "-ubob",
        "-vu bob",
        "-v",
        "--verbose false",
        "--limit 0x10",
        "run",
        "--",
    ]
    pieces += [
        "--limit=-3",
        "--limit 1e3",
        "--limit 7a",
        "--mode fast",
        "--mode x",
        "--ids 1",
        "--ids=2.5",
        "--ids 1,2",
    ]
    pieces += ["--nope", "--limit=0.75", "--ids=3", "--mode=safe"]
    rng = random.Random(2)
    cases = [" ".join(["--user ann"] * (rng.random() < 0.9) + rng.sample(pieces, rng.randrange(4))) for _ in range(500)]
    theirs = node("parse-args.mjs", [case.split() for case in cases])

    def explain(case):
        return next((kind for piece, kind in different.items() if f"{piece} " in f"{case} "), None)

    compare("migrating.md", cases, theirs, lambda case: folder.resolve("--", *case.split()), explain)


def environments(seed, good, odd):
    rng = random.Random(seed)
    for _ in range(400):
        variables = {name: rng.choice(values) for name, values in good.items() if rng.random() < 0.92}
        yield variables | dict(rng.sample(odd, rng.choice([0, 1, 1])))


def compare_verdicts(folder, cases, loads, different):
    def ours(variables):
        return folder.resolve(*(f"--env={name}={value}" for name, value in variables.items())) is not None

    def explain(variables):
        return next((different[pair] for pair in variables.items() if pair in different), None)

    compare("json-schema.md", cases, loads, ours, explain)


class Level(enum.Enum):
    DEBUG = "debug"
    INFO = "info"


class Database(BaseModel):
    host: str = Field(min_length=1)
    port: int = Field(default=5432, ge=1, le=65535)
    password: SecretStr = Field(min_length=8)


class Cache(BaseModel):
    size: int


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="APP_", env_nested_delimiter="__")
    db: Database
    cache: Cache | None = None
    level: Level = Level.INFO
    debug: bool = False
    ttl: int | None = None
    ratio: float = Field(default=0.5, gt=0, le=1)
    ports: list[int] = []


def loads_in_pydantic(variables):
    with mock.patch.dict(os.environ, variables, clear=True):
        try:
            return bool(Settings())
        except ValueError:
            return False


def test_pydantic_settings(folder):
    folder.write("settings.schema.json", Settings.model_json_schema())
    folder.write("cfglint.yaml", "schema: settings.schema.json\nautoEnv: {prefix: APP_, separator: __}")
    good = {
        "APP_DB__HOST": ["db", "0"],
        "APP_DB__PORT": ["1", " 5 ", "80.0"],
        "APP_DB__PASSWORD": ["long-enough", "12345678"],
        "APP_CACHE__SIZE": ["3"],
        "APP_LEVEL": ["debug", "info"],
        "APP_DEBUG": ["1", "Off", "TRUE"],
        "APP_TTL": ["-3", "30"],
        "APP_RATIO": ["1", "1e-2", ".5"],
        "APP_PORTS": ["[]", "[1, 2]", '["3"]'],
    }
    different = {
        ("APP_PORTS", "1,2"): "a list split at commas",
        ("APP_TTL", "0x10"): "`0x10` and `1e3` as integers",
        ("APP_TTL", "1e3"): "`0x10` and `1e3` as integers",
        ("APP_TTL", "1_000"): "`1_000` as a number",
        ("APP_DEBUG", "y"): "`y`, `n`, `t` and `f` as bools",
        ("app_ttl", "soon"): "names in another case",
    }
    odd = [("APP_DB__HOST", ""), ("APP_DB__PORT", "0"), ("APP_DB__PORT", "80x"), ("APP_DB__PASSWORD", "short")]
    odd += [("APP_LEVEL", "INFO"), ("APP_DEBUG", ""), ("APP_TTL", "null"), ("APP_TTL", "1.5"), ("APP_RATIO", "0")]
    odd += [("APP_PORTS", "[1.5]"), ("APP_PORTS", "[1"), ("APP_CACHE__SIZE", "big"), ("APP_DB", '{"host": "j"}')]
    cases = list(environments(3, good, odd + list(different)))
    compare_verdicts(folder, cases, map(loads_in_pydantic, cases), different)


def test_zod(folder):
    good = {
        "PORT": ["80", "0x10", "1e3", " 5 "],
        "RATIO": ["0", ".5"],
        "LEVEL": ["debug"],
        "URL": ["https://a.b/c", "postgres://u@h/db"],
        "KEY": ["long-enough"],
        "DEBUG": ["1", "Off", "yes"],
    }
    different = {
        ("RATIO", ""): "an empty variable as 0",
        ("DEBUG", "enabled"): "`y`, `n`, `enabled` and `disabled` as bools",
        ("URL", "https://a.b/c d"): "a URL with a blank",
    }
    odd = [("PORT", "0"), ("PORT", "80a"), ("PORT", "1.5"), ("RATIO", "2"), ("LEVEL", ""), ("URL", "a.b"), ("KEY", "1")]
    cases = list(environments(4, good, odd + [("DEBUG", "2")] + list(different)))
    model = node("zod-model.mjs", cases)
    folder.write("settings.schema.json", model["schema"])
    folder.write("cfglint.yaml", "schema: settings.schema.json\nautoEnv: {}")
    compare_verdicts(folder, cases, model["loads"], different)
