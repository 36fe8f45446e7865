"""The language server in a real editor, set up as the manual says."""

import json
import os
import re
import shutil
import subprocess

from conftest import BINARY, HERE, ROOT


def test_a_finding_shows_before_saving_and_its_quick_fix_clears_it(tmp_path):
    shop = shutil.copytree(ROOT / "fixtures/shop", tmp_path / "shop")
    set_up = re.search(r"```lua\n(.*?)```", (ROOT / "docs/editors.md").read_text(), re.S)
    (tmp_path / "init.lua").write_text(set_up[1])
    environment = {"PATH": f"{BINARY.parent}:{os.environ['PATH']}", "HOME": str(tmp_path), "FILE": "production.yaml"}
    command = ["nvim", "--headless", "-u", tmp_path / "init.lua", "-l", HERE / "typing.lua"]
    done = subprocess.run(command, cwd=shop, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"code": "one-of", "line": "  level: warn", "unsaved": True}
