"""Projects that Compose's `config` refuses or takes, for what lies outside of variables and commands."""

import json
import os
import random
import subprocess
from collections import Counter

import yaml
from conftest import Folder
from test_compose import COMPOSE

# For each key of a service, the values that need nothing else, and those that may be refused.
VALUES = {
    "volumes": (
        [["./a:/a", "/b"], ["~/a:/a:ro"], [{"type": "tmpfs", "target": "/t"}], ["./other:/data"]],
        [["rows:/data"], ["a/b:/data"], [{"type": "volume", "source": "rows", "target": "/data"}], ["./a::/a"]]
        + [["./a:/a:ro:z"], [{"type": "folder", "target": "/t"}], [{"type": "tmpfs", "targte": "/t"}]],
    ),
    "networks": (
        [["default"], {"default": {"aliases": ["a"]}}],
        [["back"], {"back": None}, {"default": {"alias": []}}],
    ),
    "secrets": ([], [["login"], [{"source": "login", "target": "in"}]]),
    "configs": ([], [["page"], [{"source": "page", "mod": 1}]]),
    "depends_on": (
        [["db"], {"db": {"condition": "service_healthy"}}],
        [["cache"], ["app"], {"db": {"condition": "healthy"}}, {"cache": {"condition": "service_started"}}],
    ),
    "links": ([["db:store"]], [["cache:store"]]),
    "volumes_from": ([["db:ro"], ["container:other"]], [["cache"]]),
    "network_mode": ([], ["host", "service:db", "service:cache"]),
    "ports": (
        [[80], ["8080:80/udp"], ["127.0.0.1::80"], ["[::1]:80-81:80-81"], [{"target": 80}]],
        [["80:80800"], ["http:80"], ["80:80/web"], [{"port": 80}]],
    ),
    "healthcheck": (
        [{"test": "true", "interval": "1m30s"}, {"test": ["CMD", "true"], "retries": 3}],
        [{"test": ["true"]}, {"interval": 30}, {"interval": "30"}, {"timeout": "3 seconds"}, {"retry": 3}],
    ),
    "deploy": (
        [{"resources": {"limits": {"memory": "1G", "cpus": 0.5}}}],
        [{"replicas": 2}, {"limits": {"memory": "1G"}}, {"resources": {"memory": "1G"}}],
    ),
    "container_name": (["app"], ["db"]),
    "restart": (["no"], [False]),
    "logging": ([{"driver": "local"}], [{"drivre": "local"}]),
}
DECLARED = {
    "volumes": {"rows": None},
    "networks": {"back": {}},
    "secrets": {"login": {"environment": "LOGIN"}},
    "configs": {"page": {"content": "a"}},
}


def part(rng):
    keys = rng.sample(sorted(VALUES), 2)
    return {key: rng.choice(VALUES[key][rng.random() < 0.35] or VALUES[key][1]) for key in keys}


def declarations(rng):
    return {section: entries for section, entries in DECLARED.items() if rng.random() < 0.4}


def write_project(rng, folder):
    """Returns the files to name, and how the service is spread over them."""
    layout = rng.choice(["alone", "extends", "overlay", "reset"])
    app = part(rng) | {"image": "x"}
    if layout == "extends":
        folder.write("base.yaml", yaml.safe_dump({"services": {"app": part(rng)}} | declarations(rng)))
        app["extends"] = {"file": "base.yaml", "service": "app"}
    services = {"app": app, "db": {"image": "y", "container_name": "db"}}
    folder.write("main.yaml", yaml.safe_dump({"services": services} | declarations(rng)))
    if layout == "overlay":
        folder.write("over.yaml", yaml.safe_dump({"services": {"app": part(rng)}} | declarations(rng)))
    elif layout == "reset":
        folder.write("over.yaml", f"services: {{app: {{{next(iter(app))}: !reset null}}}}\n")
    return ["main.yaml", "over.yaml"] if layout in ("overlay", "reset") else ["main.yaml"], layout


def test_the_verdicts_agree(folder):
    rng, seen, differences = random.Random(1), Counter(), []
    for index in range(int(os.environ.get("CASES", 150))):
        project = Folder(folder.path / f"project-{index}")
        files, layout = write_project(rng, project)
        target = {"compose": {"files": files, "service": "app"}}
        project.write("cfglint.json", {"fields": {"a": "string"}, "targets": {"t": target}})
        command = [*COMPOSE, *(f"--file={file}" for file in files), "config", "--quiet"]
        theirs = subprocess.run(command, cwd=project.path, capture_output=True, text=True)
        ours = project.run("check", "--target", "t", "--format", "json")
        if (ours.returncode != 0) != (theirs.returncode != 0):
            messages = [each["message"] for each in json.loads(ours.stdout)["diagnostics"]]
            differences.append((project.path.name, layout, theirs.stderr, messages))
        seen.update([layout, "refused" if theirs.returncode else "taken"])
    assert differences == []
    assert min(seen.values()) > 20, seen
