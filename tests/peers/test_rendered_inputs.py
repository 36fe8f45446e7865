"""What Helm and Kustomize are given, what they are kept from, and how their refusals are worded."""

import functools
import http.server
import json
import os
import shutil
import subprocess
import threading
import time
from pathlib import Path

import pytest
from charts import CHART, HELM, all_output, chart, only_finding, overlay, pod, project
from conftest import BINARY, Folder

PART = "apiVersion: v2\nname: part\nversion: 1.2.0\n"
PART_POD = pod("{{ .Chart.Name }}", REGION="{{ .Values.region }}")


@pytest.fixture
def server(tmp_path_factory):
    """Serves a folder on loopback, and counts the connections."""

    class Server(http.server.ThreadingHTTPServer):
        connections = 0
        files = Folder(tmp_path_factory.mktemp("served"))

        def verify_request(self, request, client_address):
            self.connections += 1
            return True

    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=Server.files.path)
    with Server(("127.0.0.1", 0), handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield listener
        listener.shutdown()


@pytest.fixture
def checkout(folder):
    """A checkout with room beside it."""
    return Folder(folder.path / "checkout")


def assert_needs_network(folder, server):
    done = folder.run("check")
    assert (done.returncode, server.connections) == (2, 0), done.stdout + done.stderr
    assert "--allow-network" in done.stdout + done.stderr


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_charts_schema_is_not_fetched(folder, server, scheme):
    schema = {"$ref": f"{scheme}://127.0.0.1:{server.server_port}/schema.json"}
    chart(folder, pod(), {"chart/values.schema.json": schema})
    assert_needs_network(folder, server)


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize(
    "kustomization",
    [
        "RESOURCES: [URL/a.yaml]",
        "resources: ['URL/team/base.git//app?ref=main']",
        "openapi: {path: URL/a.json}",
        "configMapGenerator: [{name: a, files: [a=URL/a]}]",
        "transformers: ['{apiVersion: builtin, kind: PatchTransformer, metadata: {name: a}, path: URL/a.yaml}']",
    ],
)
def test_nothing_in_a_kustomization_is_fetched(folder, server, scheme, kustomization):
    overlay(folder, kustomization.replace("URL", f"{scheme}://127.0.0.1:{server.server_port}"))
    assert_needs_network(folder, server)


def test_a_remote_resource_is_fetched_when_allowed(folder, server):
    server.files.write("pod.yaml", pod(REGION="us"))
    overlay(folder, {"resources": [f"http://127.0.0.1:{server.server_port}/pod.yaml"]})
    assert folder.resolve("--allow-network") == {"region": "us"}


def test_a_remote_dependency_is_downloaded_only_when_allowed(folder, server):
    url = f"http://127.0.0.1:{server.server_port}"
    server.files.write("part/Chart.yaml", PART)
    server.files.write("part/templates/pod.yaml", PART_POD)
    for command in (["package", "part"], ["repo", "index", ".", "--url", url]):
        subprocess.run(["helm", *command], cwd=server.files.path, check=True, capture_output=True)
    metadata = CHART + f"dependencies: [{{name: part, version: ^1.0.0, repository: '{url}'}}]"
    chart(folder, "", {"chart/Chart.yaml": metadata, "chart/values.yaml": "part: {region: us}"})
    assert_needs_network(folder, server)
    assert folder.resolve("--allow-network") == {"region": "us"}

    connections = server.connections
    assert folder.resolve() == {"region": "us"}
    assert server.connections == connections
    shutil.rmtree(Path(os.environ["CFGLINT_CACHE_DIR"], "charts"))

    (folder.path / "chart/charts").mkdir()
    shutil.copy(server.files.path / "part-1.2.0.tgz", folder.path / "chart/charts")
    assert folder.resolve() == {"region": "us"}


def test_the_callers_settings_change_nothing(folder):
    chart(folder, pod(REGION="{{ .Release.Namespace }}"))
    settings = {"HELM_NAMESPACE": "laptop", "HELM_QPS": "fast", "HELM_DRIVER": "none"}
    done = folder.run("resolve", "--format", "json", env=os.environ | settings)
    assert json.loads(done.stdout)["config"] == {"region": "default"}


@pytest.mark.parametrize(("api_version", "listed_in"), [("v2", "Chart.yaml"), ("v1", "requirements.yaml")])
def test_a_local_dependency_serves_under_each_alias(folder, api_version, listed_in):
    entry = {"name": "part", "version": ">= 1.0 <2", "repository": "file://../part"}
    metadata = {"apiVersion": api_version, "name": "shop", "version": "1.0.0"}
    files = {
        "chart/Chart.yaml": metadata,
        "chart/values.yaml": "api: {region: eu}\nworker: {region: us}",
        "chart/charts/part-two/Chart.yaml": PART.replace("part", "part-two"),
        "part/Chart.yaml": PART,
        "part/templates/pod.yaml": PART_POD,
    }
    dependencies = {"dependencies": [entry | {"alias": "api"}, entry | {"alias": "worker"}]}
    files[f"chart/{listed_in}"] = (metadata if listed_in == "Chart.yaml" else {}) | dependencies
    chart(folder, "", files, HELM | {"workload": "worker"})
    assert folder.resolve() == {"region": "us"}

    folder.write("part/templates/pod.yaml", "\n{{ .Values.a.b }}")
    source = only_finding(folder)["source"]
    assert (source["file"], source["line"]) == ("part/templates/pod.yaml", 2)
    folder.write("part/Chart.yaml", PART.replace("1.2.0", "2.0.0"))
    assert "another version" in only_finding(folder)["message"]


@pytest.mark.parametrize(("value", "kind"), [(0.5, "float64"), (3, "int64"), ("3", "string"), (True, "bool")])
def test_a_value_under_set_keeps_its_type(folder, value, kind):
    chart(folder, pod(MADE="{{ kindOf .Values.a }}"), block={"helm": {"chart": "chart", "set": {"a": value}}})
    assert folder.resolve() == {"made": kind}


@pytest.mark.parametrize(
    ("template", "schema", "words", "file"),
    [
        ('{{ required "name a zone" .Values.zone }}', {}, "name a zone", "templates/pod.yaml"),
        ("{{ .Values.log.level }}", {}, "not set, at `.Values.log.level`", "templates/pod.yaml"),
        ('{{ include "shop.name" . }}', {}, "not defined, at `shop.name`", "templates/pod.yaml"),
        ("{{ if true }}", {}, "has no `end`", "templates/pod.yaml"),
        ("", {"required": ["zone"]}, "the key `zone` is missing", "Chart.yaml"),
        ("", {"properties": {"region": {"type": "integer"}}}, "`region`: it has the wrong type", "values.yaml"),
        ("", {"additionalProperties": False}, "`region`: it is no key of the schema", "values.yaml"),
    ],
)
def test_helms_refusal_keeps_its_reason_and_place(folder, template, schema, words, file):
    chart(folder, template, {"chart/values.yaml": "region: eu", "chart/values.schema.json": schema})
    finding = only_finding(folder)
    assert words in finding["message"]
    assert finding["source"]["file"] == f"chart/{file}"


@pytest.mark.parametrize(
    ("kustomization", "words"),
    [
        ("resourcs: [pod.yaml]", "has no key `resourcs`"),
        ("resources: [pod.yaml, ./pod.yaml]", "the same kind and name"),
        ("resources: [gone.yaml]", "is not there"),
        ("resources: [left, right]", "in a circle"),
        ("resources: [linked.yaml]", "outside the folder"),
    ],
)
def test_kustomizes_refusal_keeps_its_reason(folder, kustomization, words):
    overlay(folder, kustomization, {"elsewhere.yaml": pod()})
    for name, target in {"left": ".", "right": ".", "linked.yaml": "../elsewhere.yaml"}.items():
        (folder.path / "overlay" / name).symlink_to(target)
    assert words in only_finding(folder)["message"]


def test_an_overlay_gets_its_plugins_files_and_its_linked_bases(folder):
    patch = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "api", "labels": {"site": "a.b/c"}}}
    plugin = {"apiVersion": "builtin", "kind": "PatchTransformer", "metadata": {"name": "a"}, "path": "us.yaml"}
    files = {
        "shared/base/kustomization.yaml": "resources: [../core]",
        "shared/core/kustomization.yaml": "resources: [pod.yaml]",
        "shared/core/pod.yaml": pod(REGION="eu"),
        "overlay/plugins/region.yaml": plugin,
        "overlay/us.yaml": pod(REGION="us"),
    }
    kustomization = {
        "Resources": ["base"],
        "patchesStrategicMerge": [json.dumps(patch)],
        "transformers": ["plugins/region.yaml"],
    }
    overlay(folder, kustomization, files)
    (folder.path / "overlay/base").symlink_to("../shared/base")
    assert folder.resolve() == {"region": "us"}


@pytest.mark.parametrize("link", ["chart", "chart/values.yaml", "chart/files", "chart/templates/pod.yaml"])
def test_no_link_leads_a_chart_out_of_the_checkout(folder, checkout, link):
    template = pod(MADE='{{ .Files.Get "files/a" }}', REGION="{{ .Values.region }}")
    chart(checkout, template, {"chart/values.yaml": "region: walnut", "chart/files/a": "walnut"})
    (checkout.path / link).rename(checkout.path / "inside")
    (checkout.path / link).symlink_to(checkout.path / "inside")
    assert checkout.resolve() == {"made": "walnut", "region": "walnut"}

    (checkout.path / "inside").rename(folder.path / "outside")
    (checkout.path / "inside").symlink_to(folder.path / "outside")
    assert "leads out of the checkout" in checkout.run("check", "--format", "short").stdout
    assert "walnut" not in all_output(checkout)


def test_no_link_leads_a_chart_into_gits_own_folder(folder):
    chart(folder, pod(MADE='{{ .Files.Get "settings" }}'), {".git/config": "walnut"})
    (folder.path / "chart/settings").symlink_to("../.git/config")
    assert "out of the checkout" in only_finding(folder)["message"]


def test_a_link_that_helm_ignores_stops_nothing(folder, checkout):
    chart(checkout, pod(REGION="eu"), {"chart/.helmignore": "notes/"})
    (checkout.path / "chart/notes").symlink_to(folder.path)
    assert checkout.resolve() == {"region": "eu"}


def test_an_overlay_leaves_the_checkout_by_name_and_not_by_a_link(folder, checkout):
    folder.write("outside/kustomization.yaml", "resources: [pod.yaml]")
    folder.write("outside/pod.yaml", pod(REGION="us"))
    overlay(checkout, "resources: [base]")
    (checkout.path / "overlay/base").symlink_to("../../outside")
    assert "leads out of the checkout" in checkout.run("check", "--format", "short").stdout

    project(checkout, {"kustomize": "../outside"}, {})
    assert checkout.resolve() == {"region": "us"}


def test_a_chart_outside_the_checkout_can_be_named(folder, checkout):
    folder.write("outside/Chart.yaml", CHART)
    folder.write("outside/templates/pod.yaml", pod(REGION="{{ .Values.region }}"))
    folder.write("us.yaml", "region: us")
    project(checkout, {"helm": {"chart": "../outside", "values": ["../us.yaml"]}}, {})
    assert checkout.resolve() == {"region": "us"}


def test_equal_charts_in_two_folders_are_rendered_once(folder):
    for name in ("one", "two"):
        folder.write(f"{name}/Chart.yaml", CHART)
        folder.write(f"{name}/templates/pod.yaml", pod())
    targets = {name: {"kubernetes": {"helm": {"chart": name}}} for name in ("one", "two")}
    folder.write("cfglint.json", {"fields": {}, "targets": targets})
    folder.write("bin/helm", f'#!/bin/sh\necho >> "{folder.path}/runs"\nexec "{shutil.which("helm")}" "$@"\n')
    (folder.path / "bin/helm").chmod(0o755)
    done = folder.run("check", env=os.environ | {"PATH": f"{folder.path}/bin:{os.environ['PATH']}"})
    assert (done.returncode, (folder.path / "runs").read_text()) == (0, "\n")


def test_helm_and_its_files_are_gone_when_cfglint_is_killed(folder):
    chart(folder, pod())
    # This Helm holds a pipe open for as long as it runs.
    os.mkfifo(folder.path / "alive")
    folder.write("bin/helm", '#!/bin/sh\nexec > alive\nsleep 1\necho "$TMPDIR"\nsleep 30\necho survived\n')
    (folder.path / "bin/helm").chmod(0o755)
    environment = os.environ | {"PATH": f"{folder.path}/bin:{os.environ['PATH']}"}
    cfglint = subprocess.Popen([BINARY, "check"], cwd=folder.path, env=environment)
    with cfglint, (folder.path / "alive").open() as pipe:
        scratch = Path(pipe.readline().strip())
        assert scratch.stat().st_mode & 0o077 == 0
        cfglint.kill()
        assert pipe.read() == ""
    for _ in range(100):
        if scratch.exists():
            time.sleep(0.1)
    assert not scratch.exists()
