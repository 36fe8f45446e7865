"""Sets cfglint's reading of Wrangler's configuration beside Wrangler's own, on generated files in each format.

Only Wrangler's reader is called. It needs no account, and opens no connection.
"""

import json
import random

import pytest
from conftest import node

NAMES = [f"NAME_{letter}" for letter in "ABCDEFGHIJKLMN"]
VALUES = ["text", "", "8080", "two words", "é", "${NAME_A}", 8080, 1.5, True, ["a"], {"a": "b"}]
ENVIRONMENTS = ["staging", "production", "eu-west"]
BINDINGS = {
    "ai": lambda name: {"binding": name},
    "assets": lambda name: {"binding": name, "directory": "."},
    "d1_databases": lambda name: [{"binding": name, "database_id": "1", "database_name": "d"}],
    "durable_objects": lambda name: {"bindings": [{"name": name, "class_name": "C", "script_name": "other"}]},
    "kv_namespaces": lambda name: [{"binding": name, "id": "1"}],
    "queues": lambda name: {"producers": [{"binding": name, "queue": "q"}]},
    "r2_buckets": lambda name: [{"binding": name, "bucket_name": "bucket"}],
    "secrets": lambda name: {"required": [name]},
    "services": lambda name: [{"binding": name, "service": "other"}],
}


def section(chance):
    settings = {
        kind: BINDINGS[kind](chance.choice(NAMES)) for kind in chance.sample(sorted(BINDINGS), chance.randrange(3))
    }
    if chance.random() < 0.8:
        settings["vars"] = {name: chance.choice(VALUES) for name in chance.sample(NAMES, chance.randrange(4))}
    if chance.random() < 0.03:
        settings["vars"] = chance.choice(["NAME_A=1", ["NAME_A"]])
    return settings


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(inner)}' for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def written(config, extension):
    if extension == "toml":
        return "".join(f"{key} = {toml(value)}\n" for key, value in config.items())
    return ("// A comment.\n" if extension == "jsonc" else "") + json.dumps(config, indent=2)


@pytest.mark.parametrize("extension", ["toml", "json", "jsonc"])
def test_a_worker_gets_what_wrangler_binds(folder, monkeypatch, extension):
    monkeypatch.setenv("WRANGLER_SEND_METRICS", "false")
    monkeypatch.setenv("WRANGLER_SEND_ERROR_REPORTS", "false")
    # The check for updates belongs to the banner.
    monkeypatch.setenv("WRANGLER_HIDE_BANNER", "true")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder.path / "home"))

    chance = random.Random(extension)
    cases = []
    for number in range(45):
        config = {"name": "worker", "main": "main.js", **section(chance)}
        if own := chance.sample(ENVIRONMENTS, chance.randrange(4)):
            config["env"] = {name: section(chance) for name in own}
        folder.write(f"{number}/wrangler.{extension}", written(config, extension))
        cases.append((f"{number}/wrangler.{extension}", chance.choice([*own, *own, None, "staging"])))

    blocks = ({"path": path} | ({"environment": name} if name else {}) for path, name in cases)
    fields = {name: {"type": "string", "env": name, "undefinable": True} for name in NAMES}
    folder.write(
        "cfglint.yaml", {"fields": fields, "targets": {f"t{n}": {"wrangler": b} for n, b in enumerate(blocks)}}
    )

    theirs = node("wrangler.mjs", [[str(folder.path / path), name] for path, name in cases])
    ours = [folder.resolve("--target", f"t{number}") for number in range(len(cases))]
    assert [(case, one, other) for case, one, other in zip(cases, ours, theirs, strict=True) if one != other] == []
    assert None in theirs
    assert sum(bool(bound) for bound in theirs) > 20
