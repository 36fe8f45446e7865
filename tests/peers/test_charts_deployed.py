"""Charts that no project file names, as discovery finds them deployed. These need the real Helm."""

import json
import os
import subprocess

import pytest
from charts import CHART, all_output

POD = """apiVersion: v1
kind: Pod
metadata: {name: tickets}
spec:
  containers:
    - name: tickets
      image: "example/tickets:{{ .Values.image.tag }}"
      env:
        - name: SEATS
          value: {{ .Values.seats | quote }}
"""
REMOTE = "dependencies: [{name: web, version: 1.0.0, repository: 'https://charts.invalid'}]\n"


@pytest.fixture
def repository(folder):
    folder.write("pyproject.toml", "[project]\nname = 'tickets'\n")
    folder.write("Dockerfile", "FROM python:3.13\nCOPY . /srv\n")
    folder.write("app.py", "import os\n\nSEATS = os.environ['SEATS']\n")
    folder.write("cfglint.yaml", "discover: true\nfields: {SEATS: {type: integer}}\n")
    folder.write("ops/tickets/Chart.yaml", CHART)
    folder.write("ops/tickets/templates/pod.yaml", POD)
    folder.write("ops/values-staging.yaml", "seats: 4\n")
    folder.write("ops/values-prod.yaml", "seats: 40\n")
    return folder


def findings(folder, **options):
    done = folder.run("check", "--format", "json", **options)
    assert done.returncode in (0, 1), done.stdout + done.stderr
    found = json.loads(done.stdout)["diagnostics"]
    return [(each["severity"], each["code"], each["source"]["file"], each["source"]["line"]) for each in found]


def targets(folder, **options):
    [service] = json.loads(folder.run("list", "--format", "json", **options).stdout)["services"]
    return {target["name"]: (target["depth"], target["open"]) for target in service["targets"]}


def test_values_beside_the_chart_are_environments_and_the_tag_gets_a_stand_in(repository):
    assert targets(repository) == {"prod": ("exact", False), "staging": ("exact", False)}
    assert findings(repository) == []
    repository.write("ops/values-prod.yaml", "seats: many\n")
    assert findings(repository) == [("error", "type", "ops/values-prod.yaml", 1)]


@pytest.mark.parametrize("pipe", ["quote", "upper | quote", "int | quote", "b64enc"])
def test_what_is_made_from_a_stand_in_is_provided(repository, pipe):
    repository.write("cfglint.yaml", "discover: true\nfields: {SEATS: {type: integer, validate: [{min: 1}]}}\n")
    repository.write("ops/tickets/templates/pod.yaml", POD.replace("quote", pipe))
    repository.write("go.sh", 'helm upgrade t ops/tickets -f "ops/values-$1.yaml" --set seats=$SEATS\n')
    assert sorted(targets(repository)) == ["prod", "staging"]
    assert findings(repository) == []


def test_a_stand_in_need_not_fit_the_charts_schema(repository):
    repository.write("ops/tickets/values.schema.json", {"properties": {"seats": {"type": "integer"}}})
    repository.write("go.sh", "helm upgrade t ops/tickets -f ops/values-prod.yaml --set seats=$SEATS\n")
    assert targets(repository)["prod"] == ("exact", False)


def test_a_value_that_one_environment_forgets_is_a_warning(repository):
    repository.write("ops/tickets/templates/pod.yaml", POD.replace(".Values.seats", 'required "seats" .Values.seats'))
    repository.write("ops/values-prod.yaml", "image: {tag: v1}\n")
    assert findings(repository) == [("warning", "invalid-manifest", "ops/tickets/templates/pod.yaml", 10)]


def test_an_environment_that_alone_fails_is_an_error_and_stops_no_other(repository):
    repository.write("ops/tickets/templates/pod.yaml", POD.replace(" | quote", ""))
    repository.write("ops/values-prod.yaml", "seats: 'a: b: c'\n")
    repository.write("ops/values-staging.yaml", "seats: few\n")
    assert sorted(finding[:2] for finding in findings(repository)) == [("error", "invalid-manifest"), ("error", "type")]


def test_a_template_that_does_not_parse_is_reported_once(repository):
    repository.write("ops/tickets/templates/pod.yaml", POD.replace("| quote }}", "| quot }}"))
    (repository.path / "cfglint.yaml").unlink()
    assert findings(repository) == [("error", "invalid-manifest", "ops/tickets/templates/pod.yaml", 10)]


def test_an_absent_dependency_is_read_by_shape_under_the_environments_file(repository):
    (repository.path / "ops/tickets/templates/pod.yaml").unlink()
    repository.write("ops/tickets/Chart.yaml", CHART + REMOTE)
    repository.write("ops/tickets/values.yaml", "web:\n  image: example/tickets\n  env: {SEATS: many}\n")
    repository.write("ops/values-staging.yaml", "web: {replicas: 1}\n")
    repository.write("ops/values-prod.yaml", "web: {env: {SEATS: 40}}\n")
    assert targets(repository) == {"prod": ("shape", True), "staging": ("shape", True)}
    assert findings(repository) == [("warning", "type", "ops/tickets/values.yaml", 3)]


def test_own_templates_render_without_a_dependency_and_its_helpers(repository):
    repository.write("ops/tickets/Chart.yaml", CHART + REMOTE)
    repository.write("ops/values-prod.yaml", "seats: many\n")
    assert findings(repository) == [("error", "type", "ops/values-prod.yaml", 1)]
    repository.write(
        "ops/tickets/templates/pod.yaml", POD.replace("{name: tickets}", '{name: {{ include "web.name" . }} }')
    )
    assert findings(repository) == [("warning", "type", "ops/values-prod.yaml", 1)]


def test_without_helm_all_is_read_by_shape(repository):
    repository.write("ops/tickets/values.yaml", "image: {repository: example/tickets}\nseats: 4\nenv: {SEATS: 4}\n")
    repository.write("ops/values-prod.yaml", "env: {SEATS: many}\n")
    no_helm = {"env": os.environ | {"PATH": str(repository.path / "bin")}}
    assert targets(repository, **no_helm)["prod"] == ("shape", True)
    assert findings(repository, **no_helm) == [("warning", "type", "ops/values-prod.yaml", 1)]


INSTALLS = {
    "bin/deploy": "DIR=ops/tickets\nhelm upgrade -i t $DIR --values=ops/values-prod.yaml \\\n --set a=1,seats=many\n",
    "Makefile": "OPS := ops\ndeploy:\n\thelm install t $(OPS)/tickets -f $(OPS)/values-prod.yaml --set seats=many",
    ".github/workflows/cd.yml": "jobs:\n  cd:\n    steps: [{run: helm upgrade t ops/tickets -n prod --set seats=many}]",
    "helmfile.yaml": "releases:\n  - {name: t, chart: ./ops/tickets, namespace: prod,\n     values: [{seats: many}]}",
    "skaffold.yaml": "apiVersion: skaffold/v4beta1\nprofiles: [{name: prod, deploy: {helm: {releases: [\n"
    "    {name: t, chartPath: ops/tickets, setValues: {seats: many}}]}}}]",
    "argo.yaml": "{apiVersion: argoproj.io/v1alpha1, kind: Application, metadata: {name: t},\n"
    " spec: {source: {path: ops/tickets, helm: {valueFiles: [../values-prod.yaml],\n"
    " parameters: [{name: seats, value: many}]}}}}",
    "flux.yaml": "{apiVersion: helm.toolkit.fluxcd.io/v2, kind: HelmRelease, metadata: {name: t, namespace: prod},\n"
    " spec: {chart: {spec: {chart: ./ops/tickets}},\n values: {seats: many}}}",
}


@pytest.mark.parametrize("name", INSTALLS)
def test_what_an_installation_sets_counts(repository, name):
    repository.write(name, INSTALLS[name])
    assert findings(repository) == [("error", "type", name, 3)]


@pytest.mark.parametrize("name", ["deploy.sh", ".github/workflows/cd.yml"])
def test_a_secret_that_a_command_sets_is_never_shown(repository, name):
    command = (
        "helm upgrade t ops/tickets -f ops/values-prod.yaml --set db.password=hush-4711,seats=many --set k=hush-0815"
    )
    repository.write(name, command if name.endswith(".sh") else f"jobs:\n  cd:\n    steps:\n      - run: {command}\n")
    repository.write(
        "ops/tickets/templates/pod.yaml", POD + "        - {name: HINT, value: {{ (.Values.db).password | quote }}}\n"
    )
    repository.write("app.py", "import os\n\nSEATS = os.environ['SEATS']\nHINT = os.environ['HINT']\n")
    assert "many" in repository.run("check").stdout
    assert "hush" not in all_output(repository)
    (repository.path / "cfglint.yaml").unlink()
    commands = [["export", "project"], ["list", "--why"], ["resolve", "--target", "prod"], ["init"]]
    printed = "".join(repository.run(*command).stdout for command in commands)
    assert "setBy" in printed
    assert "hush" not in printed + (repository.path / "cfglint.yaml").read_text()

    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "before"]):
        subprocess.run([*git, *words], cwd=repository.path, check=True, capture_output=True)
    repository.write(name, (repository.path / name).read_text().replace("4711", "4712"))
    for command in (["diff", "--since", "HEAD"], ["resolve", "--all", "--target", "prod"]):
        printed = repository.run(*command).stdout
        assert "HINT" in printed
        assert "hush" not in printed


def test_templates_see_the_namespace_and_the_cluster_that_a_target_names(repository):
    seen = (
        '{{ .Release.Namespace }} {{ .Capabilities.KubeVersion.Minor }} {{ .Capabilities.APIVersions.Has "a.io/v1" }}'
    )
    repository.write("ops/tickets/templates/pod.yaml", POD.replace("{{ .Values.seats | quote }}", seen))
    helm = {"chart": "ops/tickets", "provided": ["image.tag"], "namespace": "box", "kubeVersion": "1.27.0"}
    target = {"kubernetes": {"helm": helm | {"apiVersions": ["a.io/v1"]}}}
    repository.write(
        "cfglint.yaml", {"fields": {"seats": {"type": "string", "env": "SEATS"}}, "targets": {"t": target}}
    )
    assert repository.resolve() == {"seats": "box 27 true"}
