"""The manifests, as kustomize builds them."""

from pathlib import PurePosixPath

import pytest
import yaml

from growcast.settings.loading import load_settings
from tests.deploy.tools import DEPLOY, check, need


def manifests(variant):
    kubectl = need("kubectl", install="see kubernetes.io/docs/tasks/tools", in_ci=False)
    return list(yaml.safe_load_all(check(kubectl, "kustomize", DEPLOY / "kubernetes" / variant)))


def only(built, kind):
    [found] = (each for each in built if each["kind"] == kind)
    return found


@pytest.mark.parametrize(("variant", "count"), [("base", 4), ("prometheus", 6)])
def test_the_manifests_fit_the_kubernetes_schemas(tmp_path, variant, count):
    built = tmp_path / "built.yaml"
    built.write_text(yaml.safe_dump_all(manifests(variant)))
    validate = need("kubernetes-validate", install="run make install")
    assert check(validate, "--strict", built).count("passed") == count


def test_a_pod_finds_its_settings_file_has_time_to_stop_and_is_probed_on_its_port(tmp_path):
    built = manifests("base")
    maps = {each["metadata"]["name"]: each["data"] for each in built if "data" in each}
    pod = only(built, "Deployment")["spec"]["template"]["spec"]
    [worker] = pod["containers"]
    path = PurePosixPath({each["name"]: each["value"] for each in worker["env"]}["GROWCAST_CONFIG"])
    mount = {each["mountPath"]: each["name"] for each in worker["volumeMounts"]}[str(path.parent)]
    [volume] = (each for each in pod["volumes"] if each["name"] == mount)
    file = tmp_path / path.name
    file.write_text(maps[volume["configMap"]["name"]][path.name])
    variables = maps[worker["envFrom"][0]["configMapRef"]["name"]].items()
    settings = load_settings({k.lower().removeprefix("growcast_"): v for k, v in variables}, file)
    assert settings.log_format == "json"
    assert pod["terminationGracePeriodSeconds"] >= 2 * settings.shutdown_timeout
    assert worker["ports"][0]["containerPort"] == settings.http_port


def test_the_autoscaler_alone_sets_the_replicas():
    built = manifests("autoscaled")
    deployment = only(built, "Deployment")
    assert only(built, "ScaledObject")["spec"]["scaleTargetRef"]["name"] == "growcast"
    assert deployment["metadata"]["name"] == "growcast"
    assert "replicas" not in deployment["spec"]


def test_the_pod_monitor_is_selected_and_selects_the_pods():
    monitor = yaml.safe_load((DEPLOY / "kubernetes/pod-monitor.yaml").read_text())
    labels = only(manifests("base"), "Deployment")["spec"]["template"]["metadata"]["labels"]
    assert monitor["metadata"]["labels"]["release"]
    assert monitor["spec"]["selector"]["matchLabels"].items() <= labels.items()


def test_the_publisher_and_the_exporter_share_the_workers_image_and_settings_but_no_selector():
    built = manifests("prometheus")
    pods = {
        each["metadata"]["name"]: each["spec"]["template"]
        for each in built
        if each["kind"] == "Deployment"
    }
    workers = pods.pop("growcast")
    [worker] = workers["spec"]["containers"]
    monitor = yaml.safe_load((DEPLOY / "kubernetes/prometheus/pod-monitor.yaml").read_text())
    [selected] = monitor["spec"]["selector"]["matchExpressions"]
    assert set(selected["values"]) == pods.keys() == {"growcast-publish", "growcast-export"}
    for name, pod in pods.items():
        [container] = pod["spec"]["containers"]
        assert pod["metadata"]["labels"] == {selected["key"]: name}
        assert pod["spec"]["volumes"] == workers["spec"]["volumes"]
        assert container["image"] == worker["image"]
        assert container["envFrom"][0] == worker["envFrom"][0]
        assert f"--http-port={container['ports'][0]['containerPort']}" in container["args"]
    grace = pods["growcast-export"]["spec"]["terminationGracePeriodSeconds"]
    assert grace > load_settings({}).remote_write_timeout
