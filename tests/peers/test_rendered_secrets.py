"""A secret that is planted in a chart or an overlay is never printed, whatever is made of it."""

import base64
import json
import random
import string

import pytest
from charts import FORMATS, HELM, all_output, chart, only_finding, overlay, pod

REGION = "{{ .Values.region }}"
HELPER = '{{ define "login" }}shop/{{ . }}{{ end }}'
# Each turns the secret at `$s` into another text.
DERIVATIONS = [
    'printf "shop:%s" $s',
    "b64enc $s",
    "upper $s",
    "trunc 7 $s",
    "urlquery $s",
    "sha256sum $s",
    "len $s",
    'include "login" $s',
    'splitList "" $s | reverse | join ""',
    'dict "a" $s | toJson | b32enc',
]
# Each makes Helm fail with the secret at hand.
FAULTS = [
    "{{ fail $s }}",
    "{{ fail (b64enc $s) }}",
    '{{ required (printf "not %s" $s) nil }}',
    "{{ range $s }}{{ end }}",
    "a: *{{ $s }}",
    '{{ tpl (printf "{{%s}}" $s) . }}',
    '{{ tpl (printf "{{ .Values.%s.a }}" $s) . }}',
    "{{ include $s . }}",
    "{{ mustFromJson $s }}{{ semver $s }}",
]


def secret_for(seed):
    chance = random.Random(seed)
    letters = "".join(chance.choices(string.ascii_letters + string.digits, k=16))
    return f"Q{letters[:10]}{chance.choice(['', '$', '%', '#', '/', chr(39), chr(92), 'é'])}{letters[10:]}"


def homes(secret):
    """Where a secret can be written: the files, more of the `helm` block, and how a template gets it."""
    quoted = json.dumps(secret, ensure_ascii=False)
    variables = f"env: [{{name: API_TOKEN, value: {quoted}}}]"
    return [
        ({"chart/values.yaml": f"db: {{password: {quoted}}}"}, {}, ".Values.db.password"),
        ({"prod.yaml": f"apiKey: |-\n  {secret}\nother: 1"}, {"values": ["prod.yaml"]}, ".Values.apiKey"),
        ({}, {"set": {"db.password": secret}}, ".Values.db.password"),
        ({}, {"set": {"db": {"token": secret}}}, ".Values.db.token"),
        ({"chart/values.yaml": variables}, {}, "(first .Values.env).value"),
        ({"chart/values.yaml": f"a: &a {quoted}\npassword: *a"}, {}, ".Values.a"),
        ({"chart/secrets/db.txt": secret}, {}, '.Files.Get "secrets/db.txt"'),
        (
            {
                "chart/charts/db/Chart.yaml": "{apiVersion: v2, name: db, version: 1.0.0}",
                "chart/charts/db/values.yaml": f"password: {quoted}",
            },
            {},
            ".Values.db.password",
        ),
    ]


def plant(folder, home, template, **fields):
    files, settings, expression = home
    block = {"helm": {"chart": "chart", **settings, "set": {"region": "eu", **settings.get("set", {})}}}
    files = files | {"chart/templates/_login.tpl": HELPER}
    chart(folder, f"{{{{ $s := {expression} }}}}\n{template}", files, block, **fields)


def assert_hidden(secret, output):
    spellings = [secret, secret.upper(), secret[::-1], base64.b64encode(secret.encode()).decode()]
    for spelling in spellings:
        for start in range(len(spelling) - 5):
            assert spelling[start : start + 6] not in output


@pytest.mark.parametrize("seed", range(len(homes(""))))
def test_all_that_a_template_makes_of_a_secret_is_masked_and_nothing_else(folder, seed):
    secret = secret_for(seed)
    variables = {f"V{n}": f"{{{{ {derivation} | quote }}}}" for n, derivation in enumerate(DERIVATIONS)}
    fields = {name.lower(): {"type": "string", "env": name} for name in variables}
    template = pod(REGION=REGION, MADE='"{{ .Release.Name }} {{ upper .Values.region }}"', **variables)
    plant(folder, homes(secret)[seed], template, **fields)
    assert folder.resolve() == {"region": "eu", "made": "release-name EU"} | dict.fromkeys(fields, "***")

    plant(folder, homes(secret)[seed], template, **{name: {"type": "bool", "env": name.upper()} for name in fields})
    assert_hidden(secret, all_output(folder, FORMATS))


@pytest.mark.parametrize("seed", range(len(FAULTS)))
def test_helms_errors_show_no_secret(folder, seed):
    secret = f"Q{random.Random(seed).getrandbits(64):x}"
    places = homes(secret)
    plant(folder, places[seed % len(places)], FAULTS[seed])
    assert only_finding(folder)["code"] == "invalid-manifest"
    assert_hidden(secret, all_output(folder))


def test_a_value_that_fills_a_sensitive_field_is_a_secret_under_any_name(folder):
    template = pod(SEED="{{ .Values.seed }}", MADE="{{ upper .Values.seed }}", REGION="eu")
    seed = {"type": "string", "env": "SEED", "sensitive": True}
    chart(folder, template, {"chart/values.yaml": "seed: walnut-4711"}, seed=seed)
    assert folder.resolve() == {"seed": "***", "made": "***", "region": "eu"}


def test_a_url_keeps_all_but_its_password(folder):
    template = pod(MADE="amqp://shop:{{ .Values.password }}@mq/jobs", REGION="{{ b64enc .Values.url }}")
    chart(folder, template, {"chart/values.yaml": "password: walnut\nurl: amqp://shop:hazel@mq"})
    assert folder.resolve() == {"made": "amqp://shop:***@mq/jobs", "region": "***"}


def test_a_chart_that_takes_no_other_secret_shows_only_what_it_copies(folder):
    guard = '{{ if ne (len .Values.password) 11 }}{{ fail "no" }}{{ end }}\n'
    template = guard + pod(MADE="{{ upper .Values.password }}", REGION=REGION)
    chart(folder, template, {"chart/values.yaml": "password: walnut-4711\nregion: eu"})
    assert folder.resolve() == {"made": "***", "region": "eu"}


def test_a_config_file_in_a_config_map_is_masked_value_by_value(folder):
    settings = (
        "kind: ConfigMap\nmetadata: {name: app}\ndata:\n  app.yaml: |\n    region: eu\n    made: a{{ .Values.token }}"
    )
    files = {"chart/values.yaml": "token: walnut-4711", "chart/templates/settings.yaml": settings}
    chart(folder, pod(), files, HELM | {"configFiles": ["app/app.yaml"]})
    assert folder.resolve() == {"made": "***", "region": "eu"}


def test_a_name_that_is_made_from_a_secret_is_masked(folder):
    template = pod() + "      envFrom: [{configMapRef: {name: {{ lower .Values.token }} }}]"
    chart(folder, template, {"chart/values.yaml": "token: Walnut-4711"})
    assert only_finding(folder)["code"] == "missing-reference"
    assert "4711" not in all_output(folder)


@pytest.mark.parametrize("source", [{"literals": ["SEED=walnut-4711"]}, {"envs": ["seed.env"]}, {"files": ["SEED"]}])
def test_what_a_replacement_copies_from_a_secret_is_masked(folder, source):
    target = {"select": {"kind": "Pod"}, "fieldPaths": ["spec.containers.0.env.0.value"]}
    kustomization = {
        "resources": ["pod.yaml"],
        "secretGenerator": [{"name": "seed", **source}],
        "replacements": [{"source": {"kind": "Secret", "fieldPath": "data.SEED"}, "targets": [target]}],
    }
    overlay(folder, kustomization, {"overlay/seed.env": "SEED=walnut-4711\n", "overlay/SEED": "walnut-4711"})
    assert folder.resolve() == {"made": "***", "region": "eu"}


@pytest.mark.parametrize(
    "kustomization",
    [
        {"secretGenerator": [{"name": "a", "literals": ["SECRET"]}]},
        {"secretGenerator": [{"name": "a", "literals": ["A=SECRET", "A=SECRET"]}]},
        {"secretGenerator": [{"name": "a", "envs": ["latin.env"]}]},
        {"resources": ["nameless.yaml"]},
        {"resources": ["pod.yaml"], "patches": [{"patch": "password: SECRET"}]},
    ],
)
def test_kustomizes_errors_show_no_secret(folder, kustomization):
    secret = "Qw8rTz5LpXv2"
    files = {"overlay/nameless.yaml": f"kind: Secret\nstringData: {{a: {secret}}}"}
    overlay(folder, json.dumps(kustomization).replace("SECRET", secret), files)
    if "latin.env" in str(kustomization):
        (folder.path / "overlay/latin.env").write_bytes(f"A={secret}é".encode("latin-1"))
    assert only_finding(folder)["code"] == "invalid-manifest"
    output = all_output(folder)
    assert_hidden(secret, output)
    assert " ".join(str(byte) for byte in secret[:3].encode()) not in output
