"""Generated schemas and deployments, given to each real loader and to cfglint. Verdicts and values must agree."""

import enum
import json
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import Annotated
from unittest import mock

import pydantic
import pytest
from conftest import BINARY, HERE, Folder, node
from deployments import KINDS, Habits, deployment, put
from pydantic_settings import BaseSettings, YamlConfigSettingsSource

COUNT = int(os.environ.get("CASES", 300))
SCALARS = "string integer port number bool enum"
DOTENV = {"env_files": (".env", ".env.local")}
FILES = {"files": ("base", "production")}
LOADERS = {
    "zod": Habits(f"{SCALARS} url email list", switches=[{}, {"interpolate": True}, {"emptyIsUnset": True}], **DOTENV),
    "envalid": Habits("string port number bool enum url email", **DOTENV),
    "joi": Habits(f"{SCALARS} url email", switches=[{}, {"interpolate": True}], **DOTENV),
    "convict": Habits("string integer number bool enum url email", has_flags=True, **FILES),
    "node-config": Habits("string number bool list map", files=("config/default", "config/local"), has_defaults=False),
    "pydantic": Habits(
        f"{SCALARS} duration list numbers map",
        options=[{}, {"deepMerge": True}],
        switches=[{}, {"emptyIsUnset": True}],
        env_files=(".env",),
        formats="yaml",
        auto_env=True,
        **FILES,
    ),
    "config-rs": Habits(f"{SCALARS} list numbers map", options=[{}, {"tryParsing": True}], auto_env=True, **FILES),
    "figment": Habits(f"{SCALARS} list numbers map", options=[{}, {"appendLists": True}], auto_env=True, **FILES),
}


def with_mapping(rng, case):
    """node-config finds its files itself, and its variables in one of them."""
    mapping = {}

    def add(fields, path):
        for name, field in fields.items():
            if "fields" in field:
                add(field["fields"], [*path, name])
                continue
            usual = {"number": "number", "bool": "boolean", "array": "json", "map": "json"}.get(field["type"])
            variable, form = field.pop("env"), rng.choice([usual, usual, usual, "json", None])
            put(mapping, [*path, name], {"__name": variable, "__format": form} if form else variable)

    add(case["project"]["fields"], [])
    case["project"]["targets"]["t"]["files"] = []
    case["files"]["config/custom-environment-variables.json"] = json.dumps(mapping)


def run_pydantic(case):
    types = {"string": str, "integer": int, "number": float, "bool": bool, "duration": timedelta}
    types |= {"port": Annotated[int, pydantic.Field(ge=1, le=65535)], "list": list[str], "numbers": list[int]}
    types |= {"map": dict[str, str], "enum": enum.Enum("Mode", {name: name for name in KINDS["enum"][1]})}
    project, folder = case["project"], case["folder"]
    target = project["targets"]["t"]

    def declared(fields):
        for name, field in fields.items():
            if "fields" in field:
                model = pydantic.create_model(name, **dict(declared(field["fields"])))
                yield name, (model, pydantic.Field(default={}, validate_default=True))
            else:
                default = pydantic.Field(default=field["default"], validate_default=True) if "default" in field else ...
                yield name, (types[field["description"]], default)

    class Base(BaseSettings, env_prefix="APP_", env_nested_delimiter="__"):
        @classmethod
        def settings_customise_sources(cls, settings_cls, env_settings, dotenv_settings, **_):
            files, deep = [f"{folder}/{name}" for name in target["files"]], "deepMerge" in project["loader"]
            return env_settings, dotenv_settings, YamlConfigSettingsSource(settings_cls, files, deep_merge=deep)

    settings = pydantic.create_model("Settings", __base__=Base, **dict(declared(project["fields"])))
    with mock.patch.dict(os.environ, case["env"], clear=True):
        try:
            loaded = settings(_env_file=f"{folder}/.env", _env_ignore_empty="emptyIsUnset" in target)
        except ValueError:
            return None
    return loaded.model_dump(mode="json")


def run_rust(cases):
    manifest, target = HERE / "rust" / "Cargo.toml", BINARY.parent.parent / "peers-rust"
    command = ["cargo", "run", "--quiet", "--locked", "--manifest-path", manifest, "--target-dir", target]
    return json.loads(subprocess.run(command, input=json.dumps(cases), stdout=subprocess.PIPE, text=True).stdout)


def comparable(fields, config):
    """cfglint shows a duration as it is written, and pydantic in a form of its own."""
    if config is None:
        return None

    def value(field, found):
        if "fields" in field:
            return comparable(field["fields"], found or {})
        # JSON has no NaN.
        return str(float(found or "nan")) if field["type"] == "number" and found != 0 else found

    shown = {name: field for name, field in fields.items() if field.get("description") != "duration"}
    return {name: value(field, config.get(name)) for name, field in shown.items()}


@pytest.mark.parametrize("name", LOADERS)
def test_agrees_with_the_real_loader(name, tmp_path):
    rng = random.Random(name)
    cases = [deployment(rng, name, LOADERS[name]) for _ in range(COUNT)]
    for number, case in enumerate(cases):
        if name == "node-config":
            with_mapping(rng, case)
        case["folder"] = str(tmp_path / str(number))
        for file, text in (case["files"] | {"cfglint.json": case["project"]}).items():
            Folder(tmp_path / str(number)).write(file, text)
    if name == "pydantic":
        theirs = [run_pydantic(case) for case in cases]
    else:
        theirs = run_rust(cases) if name in ("config-rs", "figment") else node("loaders.mjs", cases)

    def run(number):
        variables = (f"--env={name}={value}" for name, value in cases[number]["env"].items())
        return Folder(tmp_path / str(number)).resolve(*variables, "--", *cases[number]["args"])

    with ThreadPoolExecutor() as pool:
        ours = list(pool.map(run, range(COUNT)))
    differences = []
    for case, real, own in zip(cases, theirs, ours, strict=True):
        real, own = (comparable(case["project"]["fields"], config) for config in (real, own))
        if real != own:
            differences.append(f"{json.dumps(case)}\n  real: {real}\n  ours: {own}")
    assert not differences, "\n".join([f"{len(differences)} differ", *sorted(differences, key=len)[:8]])
    assert COUNT / 6 < sum(config is None for config in theirs) < COUNT * 5 / 6
