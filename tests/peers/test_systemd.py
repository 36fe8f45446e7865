"""Generated units, read by cfglint and by `systemd-analyze verify`, which needs no running systemd."""

import os
import random
import re
import subprocess
from collections import Counter

from conftest import Folder

NAMES = list("ABCDE")
# What systemd puts for these depends on the machine, so cfglint must call them provided.
HOST = "%H"
VALUES = ["x", "", "a=b", "$A", "${B}", "100%", "%%41", "%/", "a#b", "a;b", "é", HOST, f"to-{HOST}"]
VALUES += ['"a b"', "'a b'", 'a"b c"d', r"'a\'b'", r"a\sb", r"a\tb", r"a\\", r"\x41\101\u00e9", r"\xc3\xa9"]
DROPPED = ["%2F", "%z", r"a\.b", r"a\ b", r"\x00", r"\xff", r"\x4", '"open', "it's"]
ODD_WORDS = ["a.b=1", "1A=2", "=3", "alone", '""', "é=1"]
JOINTS = [" ", " ", "\t", " \\\n  ", "\\\n", " \\\n# note \\\n", " \\\n; note\n", " \\\n\nEnvironment=", " \\ \n"]
ARGUMENTS = ["x", '"a b"', "'a b'c", r"a\.b", r"a\sb", r"\;", "';'", "100%%", r"\x41", "a#b"]
PREFIXES = ["", "", "-", "+", ":", "-@"]
ODD_LINES = [
    "Environment=",
    "environment=A=lost",
    "Environment",
    "  Environment = A=spaced",
    "[Install]\nEnvironment=A=elsewhere\n[Service]",
    "# Environment=A=comment \\",
    "[Service",
    "ExecStart=",
    "ExecStart=/bin/true ; /bin/true",
    "ExecStartPre=/bin/true %z",
    "ExecStartPre=-/bin/true %z",
    'ExecStop=/bin/true "open',
    "ExecStartPost=bin/true",
]


def assignment(rng):
    if rng.random() < 0.1:
        return rng.choice(ODD_WORDS)
    word = f"{rng.choice(NAMES)}={rng.choice(DROPPED if rng.random() < 0.15 else VALUES)}"
    return f'"{word}"' if '"' not in word and rng.random() < 0.3 else word


def environment(rng):
    words = [assignment(rng) + rng.choice(JOINTS) for _ in range(rng.randrange(3))]
    return "Environment=" + "".join(words) + assignment(rng)


def command(rng):
    prefix = rng.choice(PREFIXES)
    name = " name" if "@" in prefix else ""
    return f"ExecStart={prefix}/bin/true{name} --word {rng.choice(ARGUMENTS)}"


def settings(rng, *needed):
    lines = [*needed, *(environment(rng) for _ in range(rng.randrange(1, 4)))]
    if rng.random() < 0.4:
        lines.insert(rng.randrange(len(lines) + 1), rng.choice(ODD_LINES))
    return "\n".join(["[Service]", *lines, ""])


def by_systemd(unit):
    """The variables and the last argument, or None if systemd refuses the unit."""
    done = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", "--generators=no", unit],
        env={**os.environ, "SYSTEMD_LOG_LEVEL": "debug"},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode != 0:
        return None
    values = dict(re.findall(r"^\t\tEnvironment: (\w+)=(.*)$", done.stdout, re.MULTILINE))
    values = {name: value for name, value in values.items() if name in NAMES}
    if word := re.search(r"Command Line: .* --word (.*)$", done.stdout, re.MULTILINE):
        values["word"] = re.sub(r"\\(.)", r"\1", word[1].removeprefix('"').removesuffix('"'))
    return values


def test_units_agree(tmp_path):
    fields = {name: {"type": "string", "env": name} for name in NAMES} | {"word": {"type": "string", "cli": True}}
    seen = Counter()
    for seed in range(250):
        rng = random.Random(seed)
        folder = Folder(tmp_path / str(seed))
        files = {"shop-api.service": settings(rng, command(rng))}
        for drop_ins in rng.sample(["shop-api.service.d", "shop-.service.d", "service.d"], rng.randrange(3)):
            files[f"{drop_ins}/{rng.choice('12')}.conf"] = f"[Service]\n{environment(rng)}\n"
        for name, text in files.items():
            folder.write(name, text)
        folder.write("cfglint.json", {"fields": fields, "targets": {"t": {"systemd": {"unit": "shop-api.service"}}}})

        expected = by_systemd(folder.path / "shop-api.service")
        seen["refused" if expected is None else "started"] += 1
        for name, value in (expected or {}).items():
            if value.removeprefix("to-") == os.uname().nodename:
                expected[name] = "<provided>"
                seen["provided"] += 1
        assert folder.resolve() == expected, (seed, files)
    assert min(seen["refused"], seen["started"], seen["provided"]) >= 10, seen
