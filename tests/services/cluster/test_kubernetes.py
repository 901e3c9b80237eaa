"""The manifests, offline: against Kubernetes' schemas, against each other and against the binary."""

import re
import shutil
from pathlib import Path
from typing import Any

import pytest
import yaml
from containers import PROJECT
from processes import binary, call

Manifests = dict[tuple[str, str], Any]
JOBS = ["isomush-coordinator", "isomush-workers"]


@pytest.fixture(scope="module")
def rendered(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("kubernetes")
    shutil.copytree(PROJECT / "deploy/kubernetes", folder, dirs_exist_ok=True)
    shutil.copy(folder / "secret.env.example", folder / "secret.env")
    parts = [call("kubectl", "kustomize", it, env={}) for it in (folder, folder / "export")]
    (folder / "all.yaml").write_text("---\n".join(parts))
    return folder / "all.yaml"


@pytest.fixture(scope="module")
def manifests(rendered: Path) -> Manifests:
    return {(it["kind"], it["metadata"]["name"]): it for it in yaml.safe_load_all(rendered.read_text())}


def container(manifests: Manifests, job: str) -> Any:
    (only,) = manifests["Job", job]["spec"]["template"]["spec"]["containers"]
    return only


def environment(manifests: Manifests, job: str) -> dict[str, str]:
    settings, secret = container(manifests, job)["envFrom"]
    return {
        **manifests["ConfigMap", settings["configMapRef"]["name"]]["data"],
        **manifests["Secret", secret["secretRef"]["name"]]["data"],
        **{it["name"]: it["value"] for it in container(manifests, job)["env"] if "value" in it},
    }


def selected(manifests: Manifests, labels: dict[str, str]) -> list[str]:
    pods = {job: manifests["Job", job]["spec"]["template"]["metadata"]["labels"] for job in JOBS}
    return [job for job, own in pods.items() if labels.items() <= own.items()]


@pytest.mark.parametrize("version", ["1.31", "1.37"])
def test_they_fit_the_schemas(rendered: Path, manifests: Manifests, version: str) -> None:
    report = call("kubernetes-validate", "--strict", "--kubernetes-version", version, rendered)
    assert report.count(f"against version {version}") == len(manifests), report


def test_workers_and_probes_can_reach_the_coordinator(manifests: Manifests) -> None:
    coordinator, workers = JOBS
    env = environment(manifests, coordinator)
    port, health = (int(env[name].removeprefix("[::]:")) for name in ("ISOMUSH_LISTEN", "ISOMUSH_HEALTH_LISTEN"))
    assert environment(manifests, workers)["ISOMUSH_COORDINATOR"] == f"http://{coordinator}:{port}"
    assert selected(manifests, manifests["Service", coordinator]["spec"]["selector"]) == [coordinator]
    for job in JOBS:
        assert selected(manifests, manifests["NetworkPolicy", job]["spec"]["podSelector"]["matchLabels"]) == [job]
    rule = manifests["NetworkPolicy", coordinator]["spec"]["ingress"][0]
    assert selected(manifests, rule["from"][0]["podSelector"]["matchLabels"]) == [workers]
    assert rule["ports"] == [{"port": port}]
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert container(manifests, coordinator)[probe]["grpc"]["port"] == health


@pytest.mark.parametrize("job", JOBS)
def test_the_binary_knows_the_variables(manifests: Manifests, job: str) -> None:
    known = set(re.findall(r"ISOMUSH_\w+", call(binary(), *container(manifests, job)["args"], "--help", env={})))
    assert {it["name"] for it in container(manifests, job)["env"]} | {"ISOMUSH_TOKEN"} <= known | {"AWS_REGION"}


def test_every_container_names_the_region_itself(manifests: Manifests) -> None:
    """EKS adds the cluster's region to an `env` without one, and that beats `envFrom`."""
    pods = [it["spec"]["template"]["spec"] for (kind, _), it in manifests.items() if kind == "Job"]
    assert len(pods) == 4
    for each in (it for pod in pods for it in pod["containers"]):
        (region,) = (it for it in each["env"] if it["name"] == "AWS_REGION")
        assert region["valueFrom"]["configMapKeyRef"] == {"name": "isomush", "key": "AWS_REGION", "optional": True}


def test_the_export_has_a_pod_for_every_shard(manifests: Manifests) -> None:
    shards = manifests["Job", "isomush-meshes"]["spec"]["completions"]
    assert f"$(JOB_COMPLETION_INDEX)/{shards}" in container(manifests, "isomush-meshes")["args"]


@pytest.mark.parametrize("job", JOBS)
def test_crashes_and_evictions_do_not_fail_a_job(manifests: Manifests, job: str) -> None:
    """The schemas check neither these words nor how they go together."""
    spec = manifests["Job", job]["spec"]
    assert spec["template"]["spec"]["restartPolicy"] == "Never"
    assert spec["completionMode"] == "Indexed" and spec["successPolicy"]["rules"] == [{"succeededCount": 1}]
    longest_delay = 10 * 2 ** (spec["backoffLimitPerIndex"] - 1)
    assert 10 * longest_delay < int(environment(manifests, "isomush-workers")["ISOMUSH_PATIENCE"])
    eviction, final = spec["podFailurePolicy"]["rules"]
    assert (eviction["action"], eviction["onPodConditions"][0]["type"]) == ("FailIndex", "DisruptionTarget")
    codes = final["onExitCodes"]
    assert (final["action"], codes["operator"]) == ("FailJob", "In")
    assert codes["containerName"] == container(manifests, job)["name"]
    assert codes["values"] == sorted(set(codes["values"]) - {0, 1, 130, 137, 143})
