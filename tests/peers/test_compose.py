"""cfglint's reading of generated Compose files, beside a real client's `config`, which needs no engine."""

import os
import random
import shlex
import subprocess

import yaml

NAMES = list("ABCDE")
# The forms that Compose 1.29 shares with the specification.
TEMPLATES = ["x", "", "a b", "a=b", '"q"', "$$1", "$SET", "${SET}-${DOT}", "${UNSET}", "${UNSET:-d}", "${UNSET-d}"]
TEMPLATES += ["${EMPTY:-d}", "${EMPTY-d}", "${SET:?e}", "${EMPTY?e}", "${BOTH}"]


def service(rng, env_file):
    values = {name: rng.choice([*TEMPLATES, None]) for name in rng.sample(NAMES, rng.randrange(4))}
    listed = [name if value is None else f"{name}={value}" for name, value in values.items()]
    parts = {
        "environment": listed if rng.random() < 0.5 else values | {"E": 80},
        "env_file": rng.choice([env_file, [env_file]]),
        "command": rng.choice(["run --word ${SET}", "run --word 'a b'", ["run", "--word", "${UNSET:-c d}"]]),
    }
    return {key: part for key, part in parts.items() if rng.random() < 0.7}


def test_generated_projects(folder):
    rng, count = random.Random(1), 150
    shell = {"SET": "shell", "EMPTY": "", "BOTH": "shell", "A": "from-shell"}
    folder.write(".env", "DOT=dot\nBOTH=dot\nB=from-dot\n")
    for name in ("base", "main", "over"):
        values = [name, f'"{name} b"', f"'{name} # c'", f"{name} # c", f"{name}-${{SET}}"]
        lines = [f"{key}={value}\n" for key, value in zip(rng.sample(NAMES, 4), rng.sample(values, 4), strict=True)]
        folder.write(f"{name}.env", f"# {name}\n" + "".join(lines))
    files = {"base": {}, "main": {}, "over": {}}
    for name in (f"s{index}" for index in range(count)):
        files["base"][name] = service(rng, "base.env") | {"image": "x"}
        extends = {"extends": {"file": "base.yaml", "service": name}} if rng.random() < 0.5 else {"image": "x"}
        # One object in two services makes an anchor and an alias.
        shared = {"environment": files["main"]["s0"].get("environment", {})} if name.endswith("1") else {}
        files["main"][name] = service(rng, "main.env") | extends | shared
        files["over"][name] = service(rng, "over.env")
    for name, services in files.items():
        folder.write(f"{name}.yaml", yaml.safe_dump({"services": services}))

    command = ["docker-compose", "--file", "main.yaml", "--file", "over.yaml", "config"]
    environment = shell | {"PATH": os.environ["PATH"]}
    done = subprocess.run(command, cwd=folder.path, env=environment, capture_output=True, text=True, check=True)
    theirs = yaml.safe_load(done.stdout)["services"]

    # The shell's own variables lie over a container's, so `A` comes from `.env` for cfglint.
    folder.write(".env", "DOT=dot\nBOTH=dot\nB=from-dot\nA=from-shell\n")
    del shell["A"]
    fields = {name: {"type": "string", "env": name} for name in NAMES} | {"word": {"type": "string", "cli": True}}
    targets = {
        name: {"env": shell, "compose": {"files": ["main.yaml", "over.yaml"], "service": name}} for name in theirs
    }
    folder.write("cfglint.json", {"fields": fields, "targets": targets})
    assert len(theirs) == count
    for name, config in theirs.items():
        variables = config.get("environment", {}).items()
        expected = {key: str(value).replace("$$", "$") for key, value in variables if value is not None}
        if words := config.get("command"):
            expected["word"] = (shlex.split(words) if isinstance(words, str) else words)[-1]
        assert folder.resolve("--target", name) == expected, [services[name] for services in files.values()]
