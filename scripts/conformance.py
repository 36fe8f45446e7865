#!/usr/bin/env python3
"""Count cfglint's right verdicts on checkouts of public test suites. docs/performance.md names the suites."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple


class Case(NamedTuple):
    """The schema and the document are each a file of the suite, or a JSON value to write to one."""

    name: str
    schema: Any
    document: Any
    is_valid: bool
    flags: Sequence[str] = ()


def yaml_cases(checkout: Path) -> Iterator[Case]:
    for document in checkout.rglob("in.yaml"):
        folder = document.parent
        name = str(folder.relative_to(checkout))
        # In a checkout, these two hold links to the same cases.
        if name.startswith(("name/", "tags/")):
            continue
        if (folder / "error").exists():
            yield Case(name, {}, document, False)
            continue
        try:
            value = json.loads((folder / "in.json").read_bytes())
        except (FileNotFoundError, json.JSONDecodeError):
            continue  # JSON can't hold it, or it isn't exactly one document.
        yield Case(name, {"const": value}, document, True)


def only(expected: Any) -> dict[str, Any]:
    """A schema for nothing but `expected`, whose scalars are each a type and a text."""
    match expected:
        case {"type": "string", "value": str(text)}:
            return {"const": text}
        case {"type": "integer" | "bool", "value": str(text)}:
            return {"const": json.loads(text)}
        case {"type": "float", "value": str(text)}:
            return {"const": float(text)} if math.isfinite(float(text)) else {}
        case {"type": str(), "value": str()}:
            return {"type": "string"}  # A date or a time, which has several spellings.
        case list(items):
            return {"type": "array", "prefixItems": [*map(only, items), False], "minItems": len(items)}
        case _:
            members = {key: only(value) for key, value in expected.items()}
            return {"type": "object", "properties": members, "required": [*members], "maxProperties": len(members)}


def toml_cases(checkout: Path) -> Iterator[Case]:
    tests = checkout / "tests"
    for name in (tests / "files-toml-1.1.0").read_text().splitlines():
        if name.startswith("valid/") and name.endswith(".json"):
            document = (tests / name).with_suffix(".toml")
            yield Case(name, only(json.loads((tests / name).read_bytes())), document, True)
        # cfglint reads UTF-16 on purpose, which the encoding cases forbid.
        elif name.startswith("invalid/") and "/encoding/" not in name:
            yield Case(name, {}, tests / name, False)


def json_schema_cases(checkout: Path) -> Iterator[Case]:
    dialects = {f"draft{n}": f"http://json-schema.org/draft-0{n}/schema#" for n in (4, 6, 7)}
    dialects |= {f"draft{d}": f"https://json-schema.org/draft/{d}/schema" for d in ("2019-09", "2020-12")}
    flags = ["--no-formats", f"--ref=http://localhost:1234/={checkout}/remotes"]
    for file in checkout.glob("tests/*/*.json"):
        draft = file.parent.name
        for group in json.loads(file.read_bytes()) if draft in dialects else []:
            schema = group["schema"]
            if not isinstance(schema, bool):
                schema.setdefault("$schema", dialects[draft])
            for test in group["tests"]:
                name = f"{draft}/{file.name}: {group['description']}: {test['description']}"
                yield Case(name, schema, test["data"], test["valid"], flags)


def schemastore_cases(checkout: Path) -> Iterator[Case]:
    schemas = checkout / "src/schemas/json"
    flags = [f"--ref={site}.schemastore.org/={schemas}" for site in ("http://json", "https://json", "https://www")]
    for kind in ("test", "negative_test"):
        for document in checkout.glob(f"src/{kind}/*/*"):
            schema = schemas / f"{document.parent.name}.json"
            if schema.exists() and document.is_file():
                yield Case(str(document.relative_to(checkout)), schema, document, kind == "test", flags)


SUITES: dict[str, Callable[[Path], Iterator[Case]]] = {
    "yaml-test-suite": yaml_cases,
    "toml-test": toml_cases,
    "JSON-Schema-Test-Suite": json_schema_cases,
    "schemastore": schemastore_cases,
}


def as_file(content: Any, path: Path) -> Path:
    if isinstance(content, Path):
        return content
    path.write_text(json.dumps(content))
    return path


def fault(binary: Path, case: Case) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        schema = as_file(case.schema, Path(folder, "schema.json"))
        document = as_file(case.document, Path(folder, "document.json"))
        command = [str(binary), "check", *case.flags, "--schema", str(schema), str(document)]
        status = subprocess.run(command, capture_output=True).returncode
    if status == (0 if case.is_valid else 1):
        return None
    return f"{case.name}: " + {0: "false pass", 1: "false alarm"}.get(status, "no verdict")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a build of cfglint")
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--at-least", type=int, metavar="N", help="fail with fewer right verdicts (default: all)")
    options = parser.parse_args()
    cases = list(SUITES[options.suite](options.checkout.resolve()))
    if not cases:
        sys.exit(f"{options.checkout} holds no case of {options.suite}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        faults = sorted(filter(None, pool.map(lambda case: fault(options.binary.resolve(), case), cases)))
    right = len(cases) - len(faults)
    print(*faults, f"{right:,} of {len(cases):,} right", sep="\n")
    needed = len(cases) if options.at_least is None else options.at_least
    if right < needed:
        sys.exit(f"at least {needed:,} must be right")


if __name__ == "__main__":
    main()
