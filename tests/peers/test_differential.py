"""Seeded comparisons with real loaders. A disagreement must be of a kind that the docs list."""

import random
from collections import Counter

from conftest import ROOT, node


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
