"""The manifests and the commands of docs/deploy.md, on a real cluster.

It needs a cluster to be named, so only scripts/test-kubernetes runs it.
"""

import json
import os
import re
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
import yaml
from cluster import SETTINGS
from containers import PROJECT
from gate import Gate
from processes import Process, binary, call, wait_for
from s3 import BUCKET, S3, credentials
from study import Study

NAMESPACE = f"isomush-test-{os.getpid()}"
RUN = f"s3://{BUCKET}/on-kubernetes"


def kubectl(*words: str | Path) -> str:
    return call("kubectl", "--namespace", NAMESPACE, *words)


def pods(component: str, phase: str) -> list[Any]:
    found = json.loads(kubectl("get", "pods", "-o", "json", "-l", f"app.kubernetes.io/component={component}"))
    return [pod for pod in found["items"] if pod["status"]["phase"] == phase]


def running(component: str) -> Any:
    def look() -> Any:
        return next((pod for pod in pods(component, "Running") if "deletionTimestamp" not in pod["metadata"]), None)

    return wait_for(f"a running {component}", look)


def evict(component: str, folder: Path) -> None:
    name = running(component)["metadata"]["name"]
    request = folder / "eviction.json"
    request.write_text(json.dumps({"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}))
    kubectl("create", "--raw", f"/api/v1/namespaces/{NAMESPACE}/pods/{name}/eviction", "-f", request)
    assert running(component)["metadata"]["name"] != name


def documented(word: str) -> str:
    """The first command of docs/deploy.md that has this word, for our namespace."""
    lines = (PROJECT / "docs/deploy.md").read_text().replace("\\\n", "").splitlines()
    line = next(line for line in lines if re.match("(until )?kubectl ", line) and word in line)
    return line.replace(" study", f" {NAMESPACE}")


def follow_the_docs(word: str, folder: Path) -> str:
    return call("env", "-C", folder, "bash", "-ec", documented(word))


def configure(folder: Path, settings: dict[str, str]) -> None:
    """Edits a copy of the manifests as a user would."""
    manifests = folder / "deploy/kubernetes"
    shutil.copytree(PROJECT / "deploy/kubernetes", manifests, dirs_exist_ok=True)
    secrets = {name: value for name, value in settings.items() if "TOKEN" in name or "KEY" in name}
    (manifests / "secret.env").write_text("".join(f"{name}={value}\n" for name, value in secrets.items()))
    edited = yaml.safe_load((manifests / "kustomization.yaml").read_text())
    name, tag = os.environ["TEST_IMAGE"].rsplit(":", 1)
    edited["images"][0] |= {"newName": name, "newTag": tag}
    edited["configMapGenerator"][0]["literals"] = [f"{it}={settings[it]}" for it in settings if it not in secrets]
    # Two workers fill a node, so one that is queued takes the place of an evicted coordinator.
    cpu = kubectl("get", "nodes", "-o", "jsonpath={.items[0].status.allocatable.cpu}")
    half = (int(cpu[:-1]) if cpu.endswith("m") else 1000 * int(cpu)) // 2
    request = {"op": "replace", "path": "/spec/template/spec/containers/0/resources/requests/cpu", "value": f"{half}m"}
    edited["patches"] = [{"target": {"name": "isomush-workers", "kind": "Job"}, "patch": json.dumps([request])}]
    (manifests / "kustomization.yaml").write_text(yaml.safe_dump(edited))
    export = yaml.safe_load((manifests / "export/kustomization.yaml").read_text())
    export["images"], export["configMapGenerator"][0]["literals"] = edited["images"], [f"RESULTS=s3://{BUCKET}/results"]
    (manifests / "export/kustomization.yaml").write_text(yaml.safe_dump(export))


@pytest.fixture
def door(s3: S3) -> Iterator[tuple[Gate, str]]:
    """A gate in front of the S3 server, and the URL at which the pods reach it."""
    listener = socket.create_server((os.environ["TEST_ADDRESS"], 0))
    gate = Gate(listener, s3.port)
    yield gate, "http://{}:{}".format(*listener.getsockname())
    gate.close()


@pytest.fixture
def namespace(tmp_path: Path) -> Iterator[None]:
    follow_the_docs("create namespace", tmp_path)
    yield
    print(kubectl("get", "pods,events"), kubectl("logs", "--prefix", "--ignore-errors", "-l", "job-name"))
    call("kubectl", "delete", "namespace", NAMESPACE, "--wait=false")


@pytest.mark.usefixtures("namespace")
def test_a_run_survives_evictions(study: Study, s3: S3, door: tuple[Gate, str], tmp_path: Path) -> None:
    gate, endpoint = door
    scans = shutil.copytree(study.scans, tmp_path / "scans")
    # Last by name, so that the others keep their numbers.
    (scans / "unreadable.ply").write_text("ply\n")
    s3.upload(scans, "with-a-broken-one")
    places = {"ISOMUSH_INPUT": f"s3://{BUCKET}/with-a-broken-one", "ISOMUSH_OUT": RUN}
    settings = SETTINGS | credentials(endpoint) | places
    configure(tmp_path, settings)
    follow_the_docs("apply", tmp_path)
    logs = Process(["bash", "-ec", documented("logs")], tmp_path / "logs", os.environ)
    try:
        wait_for("the coordinator's log", lambda: bool(logs.events("listening")))
    finally:
        logs.kill()
    for component in ("coordinator", "worker"):
        assert running(component)["spec"]["securityContext"]["runAsGroup"] != 0

    configure(tmp_path, settings | {"ISOMUSH_LOG_LEVEL": "info"})
    follow_the_docs("apply", tmp_path)
    # With one worker, every eviction needs a new pod. A Job that backs off would take ten minutes over the seventh.
    kubectl("patch", "job", "isomush-workers", "-p", json.dumps({"spec": {"parallelism": 1}}))
    gate.open_through(2)
    wait_for("pass 3", gate.held_pass)
    for _ in range(10):
        evict("worker", tmp_path)
    follow_the_docs("patch", tmp_path)
    gate.open_through(5)
    wait_for("pass 6", gate.held_pass)
    wait_for("a queued worker, which tries the coordinator's priority", lambda: pods("worker", "Pending"))
    for _ in range(3):
        evict("coordinator", tmp_path)
    # Each queued pod would still have to start, only to find that the run has finished.
    kubectl("patch", "job", "isomush-workers", "-p", json.dumps({"spec": {"parallelism": 3}}))
    gate.open_through(float("inf"))

    kubectl("wait", "--for=condition=Complete", "--timeout=280s", "jobs", "--all")
    message = follow_the_docs("terminated.message", tmp_path)
    assert "Left out 1 scan" in message and "unreadable.ply" in message, message
    assert study.export(RUN, s3.env) == study.exports

    follow_the_docs("kubernetes/export", tmp_path)
    kubectl("wait", "--for=condition=Complete", "--timeout=280s", "jobs", "--all")
    here = tmp_path / "results"
    for *command, name in (("export", "meshes", "meshes"), ("export", "model", "model"), ("report", "report.html")):
        call(binary(), *command, RUN, "--out", here / name, env=s3.env)
    files = {str(it.relative_to(here)): it.read_bytes() for it in here.rglob("*") if it.is_file()}
    assert s3.download("results") == files

    follow_the_docs("delete", tmp_path)
    follow_the_docs("apply", tmp_path)
    kubectl("wait", "--for=condition=Complete", "--timeout=280s", "jobs", "--all")
    assert "Nothing to do" in follow_the_docs("terminated.message", tmp_path)
