#!/usr/bin/env python3
"""Time a build of cfglint beside an earlier one, on generated data. docs/performance.md has the method."""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from compare import FILES, config, row, run, section, table, write, write_project, write_schemas

FEWEST_TURNS = 9
# Its title, the arguments of `check`, and the exit status that it must have.
Work = tuple[str, list[str], int]


def write_works() -> list[Work]:
    def against(schema: str, *files: str) -> list[str]:
        return ["--schema", f"{schema}.schema.json", *files]

    def files(extension: str) -> list[str]:
        return against("config", *(write(f"{extension}/{n}.{extension}", config(n)) for n in range(FILES)))

    def keys(count: int, value: object) -> list[str]:
        return against("map", write(f"keys-{count}-{value}.yaml", {f"key{index}": value for index in range(count)}))

    write_schemas()
    works = [
        ("one 60-line YAML file", against("config", write("one.yaml", config(1))), 0),
        (f"{FILES:,} YAML files", files("yaml"), 0),
        (f"{FILES:,} JSON files", files("json"), 0),
        ("one 10 MB YAML file", against("list", write("large.yaml", [section(n) for n in range(120_000)])), 0),
    ]
    for count in (FILES, FILES * 10):
        project = write_project(f"project-{count}", count)
        works += [
            (f"a folder of {count:,} files", against("config", f"{project}/each"), 0),
            (f"{count:,} targets", [project], 0),
            (f"{count * 10:,} keys in one object", keys(count * 10, 1), 0),
            (f"{count:,} findings in the pretty format", keys(count, "x"), 1),
        ]
    return works


def turns(binaries: list[str], work: Work, seconds: float) -> list[list[float]]:
    """Each binary's times. They take turns at going first."""
    title, arguments, status = work
    times: dict[str, list[float]] = {binary: [] for binary in binaries}
    order = list(binaries)
    while sum(map(sum, times.values())) < seconds or len(times[order[0]]) < FEWEST_TURNS:
        order.reverse()
        for binary in order:
            code, taken = run([binary, "check", *arguments])
            if code != status:
                sys.exit(f"the {Path(binary).name} build exits {code} on {title}")
            times[binary].append(taken)
    return list(times.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="cfglint, built with `--profile dist`")
    parser.add_argument("later", type=Path, help="another, built alike")
    parser.add_argument("--seconds", type=float, default=15, help="for each row")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # How a program got onto the disk changes its start by a fifth, so both are copied alike.
        binaries = [str(shutil.copy(getattr(options, name), Path(folder, name))) for name in ("earlier", "later")]
        os.chdir(folder)
        table("work", "earlier", "later", "later ÷ earlier", "the middle half of turns")
        for work in write_works():
            times = turns(binaries, work, options.seconds)
            low, middle, high = statistics.quantiles(later / earlier for earlier, later in zip(*times, strict=True))
            medians = (f"{statistics.median(own) * 1000:.1f} ms" for own in times)
            row(work[0], *medians, f"{middle:.2f}", f"{low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
