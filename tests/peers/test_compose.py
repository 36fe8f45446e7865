"""Generated Compose projects, read by cfglint and by the real client's `config`, which needs no engine."""

import json
import os
import random
import shutil
import subprocess
from collections import Counter

import yaml
from conftest import Folder

COMPOSE = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
NAMES = list("ABCDE")
SHELL = {"SET": "shell", "EMPTY": "", "BOTH": "shell", "A": "from-shell"}
TEMPLATES = ["x", "", "a b", "a=b", '"q"', "$$1", "$SET", "${SET}-${DOT}", "${UNSET}", "${UNSET:-d}", "${UNSET-d}"]
TEMPLATES += ["${EMPTY:-d}", "${EMPTY-d}", "${SET:?e}", "${EMPTY?e}", "${BOTH}", "${SET:+r}", "${EMPTY+r}", "a$ b"]
TEMPLATES += ["${UNSET:-${DOT:-e}}", "${OWN}", "${COMPOSE_PROJECT_NAME:+named}"]
LINES = [
    "x",
    '"a b"',
    "'a # c'",
    "a # c",
    "a#c",
    " # c",
    "a-${SET}",
    "'$SET'",
    '"a\\nb"',
    '"a\nb"',
    "${B:-none}",
    "  a  ",
]
COMMANDS = ["run --word ${SET}", "run --word 'a b'", ["run", "--word", "${UNSET:-c d}"], "run --word a; rest"]
COMMANDS += ["run --word #a", 'run --word "a \\"b\\""']
FAULTS = [
    {"enviroment": {"A": "x"}},
    {"environment": None},
    {"environment": {"A": "${UNSET:?e}"}},
    {"environment": {"A": "${EMPTY:?e}"}},
    {"environment": {"A": "${"}},
    {"environment": {"A": ["x"]}},
    {"environment": ["A = b"]},
    {"env_file": "gone.env"},
    {"command": ["run", 1]},
    {"command": "run (a"},
    {"command": "run 'a"},
    {"extends": "nobody"},
]


def env_file(rng):
    forms = ["{}={}", "{}={}", "export {}={}", "{}: {}"]
    return "".join(rng.choice(forms).format(name, rng.choice(LINES)) + "\n" for name in rng.sample(NAMES, 3))


def service(rng, path):
    values = {name: rng.choice([*TEMPLATES, None, None]) for name in rng.sample(NAMES, rng.randrange(1, 4))}
    listed = [name if value is None else f"{name}={value}" for name, value in values.items()]
    long_forms = [[{"path": path, "required": True}], [path, {"path": "gone.env", "required": False}]]
    parts = {
        "environment": listed if rng.random() < 0.5 else values | {"E": rng.choice([80, 1.5, True, 0.00001])},
        "env_file": rng.choice([path, [path], *long_forms]),
        "command": rng.choice(COMMANDS),
    }
    return {key: part for key, part in parts.items() if rng.random() < 0.7}


def write_project(rng, folder):
    """Returns the files to name, and the features that it used."""
    features = {each for each in ("extends", "include", "override", "tag", "fault") if rng.random() < 0.35}
    folder.write(".env", "DOT=dot\nBOTH=dot\nB=from-dot\n")
    folder.write("inner/.env", "OWN=inner\nDOT=inner\n")
    for name in ("base", "main", "over", "inner/main"):
        folder.write(f"{name}.env", env_file(rng))
    app = service(rng, "main.env") | {"image": "x"}
    if "include" not in features and "extends" in features:
        folder.write("base.yaml", yaml.safe_dump({"services": {"app": service(rng, "base.env")}}))
        app["extends"] = {"file": "base.yaml", "service": "app"}
    if "fault" in features:
        app |= rng.choice(FAULTS)
    folder.write(
        "inner/main.yaml" if "include" in features else "main.yaml", yaml.safe_dump({"services": {"app": app}})
    )
    if "include" in features:
        folder.write("main.yaml", "include: [inner/main.yaml]\n")
    if "include" in features or "override" not in features:
        return ["main.yaml"], features
    over = yaml.safe_dump({"services": {"app": service(rng, "over.env")}})
    if "tag" in features:
        key = rng.choice(["environment", "env_file"])
        over = over.replace(f"{key}:", f"{key}: {rng.choice(['!override', '!reset'])}")
    folder.write("over.yaml", over)
    return ["main.yaml", "over.yaml"], features


def by_compose(folder, files):
    command = [*COMPOSE, *(f"--file={file}" for file in files), "config", "--format=json"]
    environment = SHELL | {name: os.environ[name] for name in ("PATH", "HOME")}
    done = subprocess.run(command, cwd=folder.path, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        return None
    app = json.loads(done.stdout)["services"]["app"]
    values = app.get("environment", {}) | ({"word": app["command"][-1]} if app.get("command") else {})
    # `config` prints a file to be read again.
    return {name: value.replace("$$", "$") for name, value in values.items() if value is not None}


def test_generated_projects(folder):
    rng, seen, differences = random.Random(1), Counter(), []
    fields = {name: {"type": "string", "env": name} for name in NAMES} | {"word": {"type": "string", "cli": True}}
    for index in range(int(os.environ.get("CASES", 300))):
        project = Folder(folder.path / f"project-{index}")
        files, features = write_project(rng, project)
        target = {"compose": {"files": files, "service": "app", "shell": {"env": SHELL}}}
        project.write("cfglint.json", {"fields": fields, "targets": {"t": target}})
        expected = by_compose(project, files)
        if project.resolve() != expected:
            differences.append((project.path, expected))
        seen.update([*features, "refused" if expected is None else "taken"])
    assert differences == []
    assert min(seen[each] for each in ("extends", "include", "override", "tag", "refused", "taken")) > 20, seen
