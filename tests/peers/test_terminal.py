"""What a person sees while a check runs."""

import os
import pty
import subprocess

from conftest import BINARY


def read_until(terminal, ending):
    seen = b""
    while not seen.endswith(ending):
        seen += os.read(terminal, 1)
    return seen


def test_a_long_run_shows_its_progress_and_then_clears_it(folder):
    step = {"command": ["sh", "-c", 'read -r request; read -r _ < gate; echo "$request"']}
    folder.write("cfglint.json", {"fields": {"a": {"type": "string", "default": "x", "validate": [step]}}})
    os.mkfifo(folder.path / "gate")
    ours, theirs = pty.openpty()
    command, environment = [BINARY, "check", "--allow-exec"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=folder.path, env=environment, stdout=subprocess.PIPE, stderr=theirs) as check:
        os.close(theirs)
        line = read_until(ours, b"s").removeprefix(b"\r")
        assert line.startswith(b"checking: 0 done, ")
        folder.write("gate", "go\n")
        read_until(ours, b"\r" + b" " * len(line))
        assert b"1 target, 0 errors" in check.stdout.read()
    assert check.returncode == 0
