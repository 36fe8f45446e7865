#!/usr/bin/env python3
"""Draw docs/check.svg, the README's picture, from cfglint's real coloured output."""

import argparse
import html
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TRIED = ["--env", "POOL_SIZE=200", "--env", "DATABASE_URL=mysql://orders:$PASSWORD@db"]
ARGUMENTS = ["check", "fixtures/orders", "--target", "staging"]
COLOURS = {"31": "#ff7b72", "32": "#7ee787", "33": "#e3b341", "35": "#d2a8ff", "36": "#79c0ff", "2": "#8b949e"}
PLAIN = "#e6edf3"
COLUMN, ROW, MARGIN = 8.4, 17, 16


def spans(line: str) -> Iterator[str]:
    """Every character is placed, so that box drawing lines up in any font."""
    column, codes = 0, list[str]()
    for escape, text in re.findall(r"(?:\x1b\[([\d;]*)m)?([^\x1b]*)", line):
        codes = [] if escape == "0" else codes + escape.split(";")
        colour = next((COLOURS[code] for code in reversed(codes) if code in COLOURS), PLAIN)
        weight = ' font-weight="bold"' if "1" in codes else ""
        for word in re.finditer(r"\S+", text):
            places = " ".join(f"{MARGIN + (column + at) * COLUMN:.1f}" for at in range(*word.span()))
            yield f'<tspan x="{places}" fill="{colour}"{weight}>{html.escape(word[0])}</tspan>'
        column += len(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    command = [str(parser.parse_args().binary.resolve()), "--color", "always", *ARGUMENTS, *TRIED]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    typed = [f"\x1b[2m$\x1b[0m cfglint {' '.join(ARGUMENTS)} \\", f"    {' '.join(TRIED)}"]
    lines = [*typed, *output.splitlines()]
    rows = [f'<text y="{MARGIN + 12 + ROW * row}">{"".join(spans(line))}</text>\n' for row, line in enumerate(lines)]
    size = f'width="{2 * MARGIN + 80 * COLUMN:.0f}" height="{2 * MARGIN + ROW * len(lines)}"'
    (ROOT / "docs/check.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="monospace" font-size="14">\n'
        f'<rect {size} rx="8" fill="#0d1117"/>\n{"".join(rows)}</svg>\n'
    )


if __name__ == "__main__":
    main()
