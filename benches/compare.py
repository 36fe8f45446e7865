#!/usr/bin/env python3
"""Time whole cfglint processes beside its peers, on generated data. docs/performance.md has the method."""

import argparse
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FILES = 2000
SECTIONS = 10
SOURCE_FILES = 5000
EDITS = 1000
MANIFEST = """---
# Rolled out by the release job.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop-SEED
  labels: {app.kubernetes.io/name: shop, tier: web}
  annotations:
    description: >-
      Takes orders, and
      hands them to the warehouse.
spec:
  replicas: REPLICAS
  selector:
    matchLabels:
      app.kubernetes.io/name: shop
  template:
    spec:
      volumes:
        - name: scratch
          emptyDir: {}
      containers:
        - name: shop
          image: registry.example/shop:1.SEED
          command: ["/bin/sh", "-c"]
          args:
            - |
              ./migrate
              exec ./shop --port 8080
          ports:
            - containerPort: 8080
          readinessProbe:
            httpGet: {path: /ready, port: 8080}
          resources:
            limits:
              cpu: 500m
              memory: 256Mi
          env:
"""
Command = Callable[[str, list[str]], list[str]]


@dataclass
class Cost:
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds * 1000:.1f} ms, {self.mebibytes:.0f} MiB"


def section(seed: int) -> dict[str, Any]:
    return {
        "host": f"node-{seed}.internal",
        "port": 1024 + seed % 60000,
        "enabled": seed % 2 == 0,
        "mode": "fast",
        "ratio": 0.25,
    }


def config(seed: int) -> dict[str, Any]:
    """50 fields, which make 60 lines of YAML."""
    return {f"section{index}": section(seed + index) for index in range(SECTIONS)}


def yaml_lines(mapping: dict[str, Any]) -> list[str]:
    lines = []
    for key, value in mapping.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {line}" for line in yaml_lines(value))]
        else:
            lines.append(f"{key}: {value if isinstance(value, str) else json.dumps(value)}")
    return lines


def write(name: str, content: dict[str, Any] | list[dict[str, Any]]) -> str:
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".json"):
        text = json.dumps(content, indent=2)
    elif isinstance(content, list):
        text = "\n".join("- " + "\n  ".join(yaml_lines(item)) for item in content)
    else:
        text = "\n".join(yaml_lines(content))
    Path(name).write_text(text + "\n")
    return name


def rewritten(name: str, content: dict[str, Any], change: Callable[[str], str]) -> str:
    Path(name).write_bytes(change(Path(write(name, content)).read_text()).encode())
    return name


def with_windows_line_ends(text: str) -> str:
    return text.replace("\n", "\r\n")


def with_an_anchor_and_a_block(text: str) -> str:
    text = text.replace("  mode: fast", "  mode: &mode fast", 1).replace("  mode: fast", "  mode: *mode", 1)
    return text.replace("  host: ", "  host: |\n    first line\n    ", 1)


def write_manifest(name: str, seed: int, replicas: object = 3) -> str:
    variables = "".join(f'            - name: VALUE_{n}\n              value: "{seed + n}"\n' for n in range(8))
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(MANIFEST.replace("SEED", str(seed)).replace("REPLICAS", str(replicas)) + variables)
    return name


def write_schemas() -> None:
    def closed(properties: dict[str, Any]) -> dict[str, Any]:
        return {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    item = closed(
        {
            "host": {"type": "string", "minLength": 1},
            "port": {"type": "integer", "minimum": 1, "maximum": 65535},
            "enabled": {"type": "boolean"},
            "mode": {"enum": ["fast", "safe"]},
            "ratio": {"type": "number", "minimum": 0, "maximum": 1},
        }
    )
    write("config.schema.json", dialect | closed(dict.fromkeys(config(0), item)))
    write("list.schema.json", dialect | {"type": "array", "items": item})
    text = {"type": "string"}
    variables = {"type": "array", "items": closed({"name": text, "value": text})}
    containers = {"items": {"required": ["name", "image"], "properties": {"image": text, "env": variables}}}
    pod = {"properties": {"spec": {"properties": {"containers": containers}}}}
    spec = {"properties": {"replicas": {"type": "integer"}, "template": pod}}
    write("manifest.schema.json", dialect | closed({"apiVersion": text, "kind": text, "metadata": {}, "spec": spec}))
    write("map.schema.json", dialect | {"additionalProperties": {"type": "integer"}})


def write_project(folder: str, targets: int, loader: str | None = None) -> str:
    fields = {
        "host": {"type": "string", "required": True, "validate": ["notEmpty"]},
        "port": {"type": "integer", "required": True, "validate": {"min": 1, "max": 65535}},
        "enabled": {"type": "bool", "required": True},
        "mode": {"type": "string", "required": True, "oneOf": ["fast", "safe"]},
        "ratio": {"type": "number", "required": True, "validate": {"min": 0, "max": 1}},
    }
    write(f"{folder}/base.yaml", config(0))
    for seed in range(targets):
        write(f"{folder}/each/{seed}.yaml", config(seed))
    project = {
        "fields": dict.fromkeys(config(0), {"fields": fields}),
        "targets": {"tenant": {"files": ["base.yaml"], "each": "each/*.yaml"}},
    }
    write(f"{folder}/cfglint.json", project | ({"loader": loader} if loader else {}))
    return folder


def run(command: list[str]) -> tuple[int, float]:
    started = time.perf_counter()
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    _, status = os.waitpid(os.posix_spawnp(command[0], command, os.environ, file_actions=quiet), 0)
    return os.waitstatus_to_exitcode(status), time.perf_counter() - started


def peak_mebibytes(command: list[str]) -> float:
    """By GNU time: a child's own count would start from this script's size."""
    run(["time", "--format=%M", "--output=peak.txt", *command])
    return int(Path("peak.txt").read_text().split()[-1]) / 1024


def measure(commands: dict[str, list[str]], runs: int, status: int = 0) -> dict[str, Cost]:
    """Take turns between the commands, so that noise falls on all alike.

    A slow one stops after five seconds. One that gives the wrong verdict is left out.
    """
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(runs):
        for name in [name for name, taken in times.items() if sum(taken) < 5]:
            code, seconds = run(commands[name])
            times[name].append(seconds)
            if code != status:
                del times[name]
    return {name: Cost(statistics.median(taken), peak_mebibytes(commands[name])) for name, taken in times.items()}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*header: str) -> None:
    print()
    row(*header)
    row(*["---"] * len(header))


def beside_peers(tools: dict[str, Command], runs: int) -> None:
    bad = config(0) | {"section9": section(0) | {"port": 70000}}
    items = [section(seed) for seed in range(120_000)]
    plain, yaml, numbers = "config.schema.json", write("bad.yaml", bad), range(FILES)
    windows = [rewritten(f"windows/{n}.yaml", config(n), with_windows_line_ends) for n in numbers]
    anchored = [rewritten(f"anchors/{n}.yaml", config(n), with_an_anchor_and_a_block) for n in numbers]
    manifests = [write_manifest(f"manifests/{n}.yaml", n) for n in numbers]
    large, bad_list = write("large.yaml", items), write("bad-list.yaml", [section(0), bad["section9"]])
    works = [
        ("one 60-line YAML file", plain, [write("one.yaml", config(1))], yaml),
        (f"{FILES:,} YAML files", plain, [write(f"yaml/{n}.yaml", config(n)) for n in numbers], yaml),
        ("the same, with Windows line ends", plain, windows, yaml),
        ("the same, with anchors and block scalars", plain, anchored, yaml),
        (f"{FILES:,} Kubernetes manifests", "manifest.schema.json", manifests, write_manifest("bad/pod.yaml", 0, "x")),
        (f"{FILES:,} JSON files", plain, [write(f"json/{n}.json", config(n)) for n in numbers], write("bad.json", bad)),
        ("one 10 MB YAML file", "list.schema.json", [large], bad_list),
    ]
    table("work", *tools, "`cat`", "time ÷ fastest peer", "memory ÷ its memory")
    for title, schema, files, planted in works:
        with_bad_file = [*files[1:3], planted]
        for name, command in tools.items():
            if run(command(schema, with_bad_file))[0] == 0:
                sys.exit(f"{name} passes a bad file")
        commands = {name: command(schema, files) for name, command in tools.items()} | {"cat": ["cat", *files]}
        costs = measure(commands, runs)
        peers = [cost for name, cost in costs.items() if name not in ("cfglint", "cat")]
        ours, best = costs["cfglint"], min(peers, key=lambda cost: cost.seconds)
        row(
            title,
            *(costs.get(name, "refuses it") for name in commands),
            f"{ours.seconds / best.seconds:.2f}",
            f"{ours.mebibytes / best.mebibytes:.2f}",
        )


def beside_itself(binary: str, runs: int) -> None:
    def check(*arguments: str) -> list[str]:
        return [binary, "check", *arguments]

    def keys(count: int, value: object) -> list[str]:
        name = write(f"keys-{count}-{value}.yaml", {f"key{index}": value for index in range(count)})
        return check("--schema", "map.schema.json", name)

    small, large = write_project("small", FILES), write_project("large", FILES * 10)
    documents = [check("--schema", "config.schema.json", f"{folder}/each") for folder in (small, large)]
    pairs = [
        (f"{FILES:,} files as documents, then as targets", documents[0], check(small), 0),
        (f"{FILES:,} files, then ten times as many", documents[0], documents[1], 0),
        (f"{FILES:,} targets, then ten times as many", check(small), check(large), 0),
        *(
            (f"{FILES:,} targets, then under `{name}`", check(small), check(write_project(name, FILES, name)), 0)
            for name in ("pydantic", "spring")
        ),
        ("20,000 keys in one object, then ten times as many", keys(20_000, 1), keys(200_000, 1), 0),
        (
            f"{FILES:,} findings in the pretty format, then ten times as many",
            keys(FILES, "x"),
            keys(FILES * 10, "x"),
            1,
        ),
    ]
    table("work", "first", "then", "time ratio", "memory ratio")
    for title, first, then, status in pairs:
        one, other = measure({"first": first, "then": then}, runs, status).values()
        row(title, one, other, f"{other.seconds / one.seconds:.1f}", f"{other.mebibytes / one.mebibytes:.1f}")


def write_monorepo(folder: str, services: int, clusters: Sequence[str] = ("staging", "production")) -> str:
    """Each service has a settings class, ten more modules, and a place in one Compose file and in each cluster."""
    names = [f"VALUE_{index}" for index in range(10)]
    settings = "from pydantic_settings import BaseSettings\nclass Settings(BaseSettings):\n"
    compose = {}
    for name in (f"service{index}" for index in range(services)):
        files = {"pyproject.toml": f'[project]\nname = "{name}"\n', "Dockerfile": "FROM python\nCOPY . .\n"}
        files["config.py"] = settings + "".join(f"    {variable.lower()}: int\n" for variable in names)
        files |= {f"module{index}.py": "def work(a):\n    return a + 1\n" * 50 for index in range(10)}
        Path(folder, name).mkdir(parents=True)
        for file, text in files.items():
            Path(folder, name, file).write_text(text)
        compose[name] = {"build": name, "environment": dict.fromkeys(names, 20)}
        container = {"name": name, "image": f"shop/{name}", "env": [{"name": each, "value": "20"} for each in names]}
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name}, "spec": {"containers": [container]}}
        for cluster in clusters:
            write(f"{folder}/deploy/{cluster}/{name}.yaml", pod)
    write(f"{folder}/compose.yaml", {"services": compose})
    return folder


def in_a_monorepo(binary: str, runs: int) -> None:
    small, large = write_monorepo("hundred", 100), write_monorepo("thousand", 1000)
    table("work", "100 services", "1,000 services", "time ratio", "memory ratio")
    for title, script in (
        ("`init`", 'rm -f "$1/cfglint.yaml"; exec "$0" init "$1"'),
        ("`check`", 'exec "$0" check "$1"'),
    ):
        one, other = measure({size: ["sh", "-c", script, binary, size] for size in (small, large)}, runs).values()
        row(title, one, other, f"{other.seconds / one.seconds:.1f}", f"{other.mebibytes / one.mebibytes:.1f}")


def in_five_environments(binary: str, runs: int) -> None:
    """The rules between targets have the most to compare here."""
    clusters = ("dev", "qa", "staging", "preprod", "production")
    folders = [write_monorepo(f"five-{services}", services, clusters) for services in (100, 1000)]
    one, other = measure({folder: [binary, "check", folder] for folder in folders}, runs).values()
    ratios = f"{other.seconds / one.seconds:.1f}", f"{other.mebibytes / one.mebibytes:.1f}"
    row("`check`, with five clusters", one, other, *ratios)


def since_a_commit(binary: str, runs: int) -> None:
    folder = write_monorepo("changed", 100)
    git = ["git", "-C", folder, "-c", "user.name=bench", "-c", "user.email=bench@example.org"]
    for words in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "before"], ["gc", "-q"]):
        subprocess.run([*git, *words], check=True)

    commands = {"plain": [binary, "check", folder], "since": [binary, "check", folder, "--since", "HEAD"]}
    table("work", "`check`", "`check --since`", "time ratio")
    for title, changed in (("one service of 100 has changed", range(1)), ("all have changed", range(1, 100))):
        for index in changed:
            manifest = Path(folder, f"deploy/production/service{index}.yaml")
            manifest.write_text(manifest.read_text().replace('"20"', '"21"', 1))
            code = Path(folder, f"service{index}/config.py")
            code.write_text(code.read_text() + "    retries: int = 3\n")
        plain, since = measure(commands, runs).values()
        row(title, plain, since, f"{since.seconds / plain.seconds:.1f}")


def in_an_editor(binary: str) -> None:
    """Each edit makes or mends a mistake in one service of the monorepo, whose project file `init` has written."""
    root = Path("hundred").resolve()
    file = root / "deploy/staging/service0.yaml"
    texts = [file.read_text().replace('"20"', '"many"', 1), file.read_text()]
    with subprocess.Popen([binary, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        into, out = server.stdin, server.stdout
        assert into and out

        def exchange(message: dict[str, Any]) -> float:
            started, body = time.perf_counter(), json.dumps(message).encode()
            into.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            into.flush()
            out.read(int(out.readline().split()[1]) + 2)
            return time.perf_counter() - started

        def edit(number: int) -> Cost:
            change = {"textDocument": {"uri": file.as_uri()}, "contentChanges": [{"text": texts[number % 2]}]}
            seconds = exchange({"method": "textDocument/didChange", "params": change})
            resident = subprocess.check_output(["ps", "-o", "rss=", "-p", str(server.pid)])
            return Cost(seconds, int(resident) / 1024)

        exchange({"id": 1, "method": "initialize", "params": {"rootUri": root.as_uri()}})
        edits, checks, check = [], [], [binary, "check", str(root)]
        for number in range(EDITS):
            edits.append(edit(number))
            if number % 10 == 0:
                checks.append(run(check)[1])
    table("work", "`check`", "from an edit to its findings", "memory after 100 edits", f"after {EDITS:,}")
    medians = (f"{statistics.median(times) * 1000:.1f} ms" for times in (checks, [cost.seconds for cost in edits]))
    row("100 services", *medians, *(f"{edits[at].mebibytes:.0f} MiB" for at in (99, -1)))


def beside_python_and_ripgrep(binary: str, runs: int) -> None:
    Path("service/src").mkdir(parents=True)
    fields = "".join(f"    value_{index}: int = Field({index}, ge=0)\n" for index in range(50))
    imports = "from pydantic import Field\nfrom pydantic_settings import BaseSettings\n"
    Path("service/settings.py").write_text(f"{imports}class Settings(BaseSettings):\n{fields}Settings()\n")
    filler = "".join(
        f"export function work{n}(a: number) {{\n  return `sum ${{a + {n}}}`; // note\n}}\n" for n in range(130)
    )
    for index in range(SOURCE_FILES):
        # As in real code, a few files read a variable, and more only mention the environment.
        own = f"const a = process.env.NAME_{index};" if index % 50 == 0 else "// environment" if index % 10 == 0 else ""
        Path(f"service/src/{index}.ts").write_text(f"{own}\n{filler}")
    write("service/declared/cfglint.json", {"schema": "../settings.py"})
    write("service/read/cfglint.json", {"code": "../src"})
    works = [
        ("a pydantic class of 50 fields", "service/declared", "Python", [sys.executable, "service/settings.py"]),
        (
            f"reads in {SOURCE_FILES:,} files (50 MB)",
            "service/read",
            "ripgrep",
            [installed("rg"), r"process\.env", "service/src"],
        ),
    ]
    table("work", "cfglint", "peer", "its cost", "time ratio")
    for title, project, peer, command in works:
        ours, theirs = measure({"cfglint": [binary, "check", project], peer: command}, runs).values()
        row(title, ours, peer, theirs, f"{ours.seconds / theirs.seconds:.2f}")


def installed(name: str) -> str:
    return shutil.which(name) or sys.exit(
        f"{name} is not on the PATH; docs/performance.md says how to install the peers"
    )


def sourcemeta() -> str:
    """The native binary inside the wheel, not its Python launcher."""
    script = "import sourcemeta_jsonschema as package; print(package.__path__[0])"
    folder = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.strip()
    return str(Path(folder, f"jsonschema-{platform.system().lower()}-{platform.machine().replace('aarch64', 'arm64')}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="cfglint, built with `--profile dist`")
    parser.add_argument("--runs", type=int, default=31)
    options = parser.parse_args()
    # How a program got onto the disk changes its start by a fifth, so all are copied alike.
    copies = tempfile.TemporaryDirectory()
    programs = [options.binary, sourcemeta(), installed("jsonschema-cli")]
    binary, native, rust = (str(shutil.copy(str(program), copies.name)) for program in programs)
    python = installed("check-jsonschema")
    tools: dict[str, Command] = {
        "cfglint": lambda schema, files: [binary, "check", "--schema", schema, *files],
        "Sourcemeta": lambda schema, files: [native, "validate", "--fast", schema, *files],
        "jsonschema-cli": lambda schema, files: [
            rust,
            "validate",
            schema,
            *(word for file in files for word in ("-i", file)),
        ],
        "check-jsonschema": lambda schema, files: [python, "--schemafile", schema, *files],
    }
    with copies, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_schemas()
        beside_peers(tools, options.runs)
        beside_itself(binary, options.runs)
        in_a_monorepo(binary, options.runs)
        in_five_environments(binary, options.runs)
        since_a_commit(binary, options.runs)
        in_an_editor(binary)
        beside_python_and_ripgrep(binary, options.runs)


if __name__ == "__main__":
    main()
