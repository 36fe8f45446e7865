"""Generates a schema, and the files, variables and arguments to go with it."""

import json
import re
from dataclasses import dataclass, field

import yaml

ODD_NUMBERS = ["", " ", " 7", "7 ", "+7", "-7", "010", "08", "0x10", "0b11", "0o17", "1_000", "1e3", "1e-2", "7.0"]
ODD_NUMBERS += ["2.5", ".5", "5.", "30s", "1,000", "abc", "true", "null", '"7"', "70000", "9007199254740993"]
# For each kind: its field, values as a file and as text would have them, and text that loaders disagree on.
KINDS = {
    "string": ({"type": "string"}, ["shop"], ["", " a ", "1.10", "007", "true", "TRUE", "[x]", '"q"', "a,b", "'c'"]),
    "integer": ({"type": "integer"}, [7, 120], ODD_NUMBERS),
    "port": ({"type": "integer", "validate": {"min": 1, "max": 65535}}, [8080], [*ODD_NUMBERS, "0"]),
    "number": ({"type": "number"}, [0.5, 3], ODD_NUMBERS),
    "bool": (
        {"type": "bool"},
        [True, False],
        ["", "1", "0", "2", "yes", "no", "on", "off", "y", "f", "True", "FALSE", "true ", "enabled", "ture"],
    ),
    "enum": ({"type": "string", "oneOf": ["fast", "safe"]}, ["fast", "safe"], ["", "FAST", "fast ", "1", "slow"]),
    "url": (
        {"type": "string", "validate": {"format": "url"}},
        ["https://a.example.org/x"],
        ["", "a.org", "localhost:3000", "redis://h:6379/0", "http://", "http://h:99999", "http://a b", "http://my_db/"]
        + ["http://h/?ids[]=1", "http://[::1]:80", "file:///x", " http://h ", "http://h/100%", "http://bücher.de"],
    ),
    "email": (
        {"type": "string", "validate": {"format": "email"}},
        ["ann@example.org"],
        ["", "a@b.c", "a@localhost", "a..b@c.org", "a+b@c.de", "ö@c.de", "a@corp.internal", "a b@c.de", "a@b@c.de"],
    ),
    "duration": (
        {"type": "string", "validate": {"format": "duration"}},
        ["PT30S"],
        ["", "30", "30s", "1d", "2 days", "P1W", "PT", "PT1.5S", "00:00:30", "1:30", "01:30", "1d,01:00:00", "-P1D"],
    ),
    "list": (
        {"type": "array", "item": "string", "separator": ","},
        [["a", "b"], []],
        ["", "a", "a,b", "a, b", '["a","b"]', "[a,b]", "[a, b,]", "80", "[1]", "null"],
    ),
    "numbers": ({"type": "array", "item": "integer", "separator": ","}, [[1, 2]], ["80", "80,443", "[80,443]", "[x]"]),
    "map": (
        {"type": "map", "values": "string"},
        [{"team": "a"}, {"tier": "b"}],
        ["", "a=b", '{"team":"x"}', "{team=x}", '{ team = "x" }', '{"team":1}', "[]"],
    ),
}
ODD_YAML = ["", "~", "010", "089", "0x10", "0o17", "0b11", "1_000", "1e3", "1.0e+3", "1.10", "8.0", "1:30", "yes", "n"]
ODD_YAML += ["True", "2024-01-15", '"7"', '"true"', '""', "1", "a,b", "[a]", "{a: b}", "-0x1", "+7"]
ODD_LINES = ["export {n}={v}", "{n} = {v}", "{n}: {v}", "{n}={v} # note", "{n}={v}#x", '{n}="{v}"', "{n}='{v}' # c"]
ODD_LINES += ["{n}=`{v}`", '{n}="{v}', '{n}="{v}\\n"', '{n}="a\n{v}"', "{n}=", "{n}", '{n}="a\\"b"', '{n}="a"{v}']
ODD_LINES += ["{n}=${{SET}}", "{n}=$SET/x", "{n}=${{NONE:-{v}}}", "{n}=a$$b", "{n}=a\\$b", "{n}='${{SET}}'"]
ODD_LINES += ["{n}=${{SET:+{v}}}", "{n}=${{NONE}}{v}", "{n}=${{EMPTY-{v}}}", "{n}=${{NONE:-${{SET}}}}"]


@dataclass
class Habits:
    """What a loader reads at all."""

    kinds: str
    options: list = field(default_factory=lambda: [{}])
    switches: list = field(default_factory=lambda: [{}])
    files: tuple = ()
    formats: str = "json yaml"
    env_files: tuple = ()
    auto_env: bool = False
    has_flags: bool = False
    has_defaults: bool = True


def as_text(value):
    return value if isinstance(value, str) else json.dumps(value)


def put(tree, path, value):
    for key in path[:-1]:
        tree = tree.setdefault(key, {})
    tree[path[-1]] = value


def schema(rng, habits):
    fields, leaves = {}, {}
    paths = [("alpha",), ("beta_x",), *([("db", "gamma")] if habits.files else [])]
    for path in rng.sample(paths, rng.randint(1, len(paths))):
        kind = leaves[path] = rng.choice(habits.kinds.split())
        own = KINDS[kind][0] | {"description": kind}
        own |= {"default": KINDS[kind][1][0]} if habits.has_defaults and rng.random() < 0.5 else {"required": True}
        own |= {} if habits.auto_env else {"env": "_".join(path).upper()}
        own |= {"cli": path[-1]} if habits.has_flags else {}
        put(fields, (path[0], "fields", path[1]) if len(path) > 1 else path, own)
    return fields, leaves


def config_file(rng, leaves, extension):
    tree, odd = {}, []
    for path, kind in leaves.items():
        if rng.random() < 0.12:
            odd.append(rng.choice(ODD_YAML if extension == "yaml" else ["null", '"7"', "1", "2.5", "8.0", "true"]))
            put(tree, path, f"ODD{len(odd) - 1}")
        elif rng.random() < 0.6:
            put(tree, path, rng.choice(KINDS[kind][1]))
    text = yaml.safe_dump(json.loads(json.dumps(tree))) if extension == "yaml" else json.dumps(tree)
    return re.sub(r'"?ODD(\d)"?', lambda found: odd[int(found[1])], text)


def deployment(rng, name, habits):
    fields, leaves = schema(rng, habits)
    extensions = [rng.choice(habits.formats.split()) for _ in habits.files]
    files = {f"{stem}.{ext}": config_file(rng, leaves, ext) for stem, ext in zip(habits.files, extensions, strict=True)}
    target = {"files": list(files), "envFiles": list(habits.env_files)} | rng.choice(habits.switches)
    env, args, lines = {"SET": "8", "EMPTY": ""}, [], {name: [] for name in habits.env_files}
    for path, kind in leaves.items():
        variable = ("APP_" + "__".join(path) if habits.auto_env else "_".join(path)).upper()
        good, odd = as_text(rng.choice(KINDS[kind][1])), rng.choice(KINDS[kind][2])
        if rng.random() < 0.65:
            env[variable.lower() if rng.random() < 0.05 else variable] = rng.choice([good, odd])
        # Where a section and its part are both set, the Rust loaders go by the environment's order.
        is_free = name == "pydantic" or not {variable, variable.lower()} & set(env)
        if habits.auto_env and kind in ("map", "list") and is_free and rng.random() < 0.3:
            env[variable + rng.choice(["__TEAM", "__0", *["[0]"] * (kind == "list")])] = "z"
        for written in lines.values():
            if rng.random() < 0.5:
                written.append(rng.choice([*ODD_LINES, *["{n}={v}"] * 12]).format(n=variable, v=good))
        while habits.has_flags and rng.random() < 0.3:
            flag = f"--{path[-1]}"
            args += rng.choice([[flag, good], [f"{flag}={odd}"], [flag, odd], [flag], [f"--no-{path[-1]}"]])
    files |= {name: "".join(f"{line}\n" for line in written) for name, written in lines.items()}
    project = {"loader": {"name": name} | rng.choice(habits.options), "fields": fields, "targets": {"t": target}}
    project |= {"autoEnv": {"prefix": "APP_", "separator": "__"}} if habits.auto_env else {}
    return {"project": project, "files": files, "env": env, "args": args}
