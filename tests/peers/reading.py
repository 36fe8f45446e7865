"""Generates programs that read variables, and holds cfglint's verdict on each against what the program really does.

A language gives its styles and a way to run them. In a style, `NAME` and `OTHER` stand for variables, and `local` for
a name of the program's own.
"""

import json
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from conftest import Folder

# `None` leaves the variable unset.
TEXTS = [None, None, "", " ", "eu", "us"]
NUMBERS = [None, "", "8", "8", "-3", " 8 ", "1_0", "2.5", "8s", "70000"]
BOOLS = [None, "", "true", "False", "1", "yes", "maybe"]
URLS = [None, "", "https://shop.example/a", "shop.example"]
JSONS = [None, "", "[1]", '{"a": true}', "{a}"]
DURATIONS = [None, "", "30s", "1h5m", "30", "2d"]
TARGETS_PER_PROGRAM = 8

Style = tuple[str, list[str | None]]
Variables = dict[str, str]


@dataclass
class Program:
    file: Path
    targets: list[Variables]


def generate(root: Path, name: str, styles: list[Style], assemble: Callable[[list[str]], str]) -> list[Program]:
    """Each style makes one program by itself, and one beside a random other."""
    chance = random.Random(28)
    programs = []
    for index, style in enumerate(styles * 2):
        chosen = [style] if index < len(styles) else [chance.choice(styles), style]
        statements = []
        choices: dict[str, list[str | None]] = {"APP_ENV": [None, "production", "development"]}
        for position, (code, values) in enumerate(chosen):
            own, other = f"SOME_LONG_SETTING_{position}", f"ANOTHER_SETTING_{position}"
            statements.append(code.replace("NAME", own).replace("OTHER", other).replace("local", f"local{position}"))
            choices |= {own: values, other: TEXTS}

        drawn = [{key: chance.choice(values) for key, values in choices.items()} for _ in range(TARGETS_PER_PROGRAM)]
        targets = [{key: value for key, value in variables.items() if value is not None} for variables in drawn]
        folder = Folder(root / f"p{index}")
        folder.write(name, assemble(statements))
        folder.write(
            "cfglint.json", {"code": name, "targets": {f"t{n}": {"env": env} for n, env in enumerate(targets)}}
        )
        programs.append(Program(folder.path / name, targets))
    return programs


def compare(programs: list[Program], starts: list[list[bool]]) -> None:
    """A target must have an error exactly if its program doesn't start."""
    wrong = []
    for program, real in zip(programs, starts, strict=True):
        done = Folder(program.file.parent).run("check", "--format", "json")
        assert done.returncode in (0, 1), done.stderr
        errors = [finding for finding in json.loads(done.stdout)["diagnostics"] if finding["severity"] == "error"]
        failing = {target for finding in errors for target in finding["targets"]}
        for number, (variables, has_started) in enumerate(zip(program.targets, real, strict=True)):
            if has_started == (f"t{number}" in failing):
                wrong.append(f"{program.file} {'starts' if has_started else 'fails'} with {variables}")
    assert not wrong, "\n".join(wrong)

    outcomes = Counter(has_started for real in starts for has_started in real)
    assert min(outcomes[True], outcomes[False]) > outcomes.total() / 5, outcomes
