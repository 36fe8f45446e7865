"""`loadRestrictor` and `enableHelm`, which must let Kustomize no further out than it gets without them."""

import pytest
from charts import CHART, all_output, only_finding, pod, project

UNRESTRICTED = {"kustomize": {"path": "overlay", "loadRestrictor": "LoadRestrictionsNone"}}
WITH_HELM = {"kustomize": {"path": "overlay", "enableHelm": True}}


def test_a_file_outside_the_overlay_is_read_only_without_the_restrictor(folder):
    files = {"overlay/kustomization.yaml": "resources: [../shared/pod.yaml]", "shared/pod.yaml": pod(REGION="eu")}
    project(folder, {"kustomize": "overlay"}, files)
    assert only_finding(folder)["code"] == "invalid-manifest"
    project(folder, UNRESTRICTED, files)
    assert folder.resolve() == {"region": "eu"}


@pytest.mark.parametrize("by_link", [False, True])
def test_a_file_outside_the_checkout_stays_unread(folder, tmp_path_factory, by_link):
    outside = tmp_path_factory.mktemp("outside") / "pod.yaml"
    outside.write_text(pod(REGION="faraway"))
    (folder.path / "link.yaml").symlink_to(outside)
    project(
        folder,
        UNRESTRICTED,
        {"overlay/kustomization.yaml": {"resources": ["../link.yaml" if by_link else str(outside)]}},
    )
    assert "Kustomize can't render this" in all_output(folder) or "leads out of the checkout" in all_output(folder)
    assert "faraway" not in all_output(folder)


def test_an_overlay_renders_its_own_chart(folder):
    files = {
        "overlay/kustomization.yaml": "helmCharts: [{name: shop, releaseName: shop, valuesInline: {region: eu}}]",
        "overlay/charts/shop/Chart.yaml": CHART,
        "overlay/charts/shop/values.yaml": "region: us",
        "overlay/charts/shop/templates/pod.yaml": pod(REGION="{{ .Values.region }}"),
    }
    project(folder, WITH_HELM, files)
    assert folder.resolve() == {"region": "eu"}


@pytest.mark.parametrize(
    "kustomization",
    [
        "helmCharts: [{name: shop, releaseName: --debug}]",
        "helmGlobals: {chartHome: /nonexistent}",
        "generators: [a.yaml]",
    ],
)
def test_a_setting_that_could_steer_helm_is_refused(folder, kustomization):
    project(folder, WITH_HELM, {"overlay/kustomization.yaml": kustomization})
    message = folder.run("check", "--format", "short").stdout
    assert "lead Helm out" in message or "allows no plugins" in message
