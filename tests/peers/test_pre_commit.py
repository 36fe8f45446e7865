"""The real pre-commit, with the hook for an installed binary. `scripts/check-packages.sh` tries the one it builds."""

import os
import subprocess

from conftest import BINARY, ROOT


def test_blocks_what_breaks_and_lets_the_rest_through(folder):
    environment = os.environ | {
        "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}",
        "PRE_COMMIT_HOME": str(folder.path / "home"),
        "GIT_CONFIG_GLOBAL": str(folder.path / "gitconfig"),
    }

    def run(repository, *command):
        return subprocess.run(command, cwd=folder.path / repository, env=environment, capture_output=True, text=True)

    def commit(repository):
        run(repository, "git", "add", "--all")
        return run(repository, "git", "commit", "--message", "change")

    folder.write("gitconfig", "[user]\nname = test\nemail = test@example.org\n")
    folder.write("hooks/.pre-commit-hooks.yaml", (ROOT / ".pre-commit-hooks.yaml").read_text())
    run("hooks", "git", "init")
    commit("hooks")
    hooks = {"repo": str(folder.path / "hooks"), "rev": run("hooks", "git", "rev-parse", "HEAD").stdout.strip()}
    folder.write("app/.pre-commit-config.yaml", {"repos": [hooks | {"hooks": [{"id": "cfglint-system"}]}]})
    folder.write("app/cfglint.yaml", "fields: {port: integer}\ntargets: {prod: {files: [prod.yaml]}}")
    folder.write("app/prod.yaml", "port: 8080")
    run("app", "git", "init")
    run("app", "pre-commit", "install")
    assert commit("app").returncode == 0

    changes = {
        "error[type]": lambda: folder.write("app/prod.yaml", "port: many"),
        "error[validate]": lambda: folder.write(
            "app/cfglint.yaml", "fields: {port: {type: number, validate: {max: 9}}}"
        ),
        "error[missing-file]": (folder.path / "app/prod.yaml").unlink,
    }
    for finding, change in changes.items():
        change()
        blocked = commit("app")
        assert blocked.returncode != 0
        assert finding in blocked.stderr
        run("app", "git", "reset", "--hard")

    # The hook for changes lets an old finding through. `language` spares it the build.
    changes_hook = {"id": "cfglint-changes", "language": "system"}
    folder.write("app/.pre-commit-config.yaml", {"repos": [hooks | {"hooks": [changes_hook]}]})
    folder.write("app/prod.yaml", "port: many")
    assert "error[type]" in commit("app").stderr
    run("app", "git", "commit", "--no-verify", "--message", "old fault")
    folder.write("app/prod.yaml", "# Moved down.\nport: many")
    assert commit("app").returncode == 0
