"""The image under deploy/compose.yaml, on a network that leads nowhere else."""

import json
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest
from cluster import SETTINGS, Cluster
from containers import PROJECT, Container, build_images, compose_command, remove_images
from gate import Gate
from processes import call, wait_for
from s3 import BUCKET, S3, credentials
from study import METHOD, Study


@pytest.fixture(scope="module")
def images(tmp_path_factory: pytest.TempPathFactory) -> Iterator[str]:
    name = f"isomush-test-{os.getpid()}"
    try:
        build_images(name, tmp_path_factory.mktemp("images"))
        yield name
    finally:
        remove_images(name)


@pytest.fixture
def door() -> Iterator[Path]:
    """The Unix socket through which the `s3` container reaches the gate. Its path must be short."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "gate"


@pytest.fixture
def cluster(images: str, s3: S3, door: Path, tmp_path: Path) -> Iterator[Cluster]:
    gate = Gate(socket.create_server(str(door), family=socket.AF_UNIX), s3.port)
    run = f"s3://{BUCKET}/{tmp_path.name}"
    # The name of a container that is down must not be looked up outside.
    member = {"environment": SETTINGS, "dns": ["127.0.0.1"], "depends_on": ["s3"]}
    relay = {
        "image": f"{images}:relay",
        "command": ["socat", "TCP-LISTEN:8333,fork,reuseaddr,nodelay,backlog=128", "UNIX-CONNECT:/door/gate"],
        "volumes": [f"{door.parent}:/door"],
    }
    override = tmp_path / "override.yaml"
    services = {"coordinator": member, "worker": member, "s3": relay}
    override.write_text(json.dumps({"services": services, "networks": {"default": {"internal": True}}}))
    env = credentials("http://s3:8333") | {
        "ISOMUSH_IMAGE": f"{images}:product",
        "ISOMUSH_INPUT": f"s3://{BUCKET}/scans",
        "ISOMUSH_OUT": run,
        "ISOMUSH_TOKEN": SETTINGS["ISOMUSH_TOKEN"],
        "COMPOSE_HTTP_TIMEOUT": "300",
    }
    env |= {name: value for name, value in os.environ.items() if name.startswith("DOCKER_") or name == "HOME"}
    compose = [*compose_command(), "-p", images, "-f", f"{PROJECT}/deploy/compose.yaml", "-f", str(override)]

    def containers(service: str) -> list[Container]:
        labels = [f"--filter=label=com.docker.compose.{it}" for it in (f"project={images}", f"service={service}")]
        return [Container(it) for it in call("docker", "ps", "--all", "--quiet", *labels).split()]

    try:
        call(*compose, "up", "--detach", "--scale", "worker=2", env=env)
        cluster = Cluster(run, containers("coordinator")[0], containers("worker"), gate)
        yield cluster
        cluster.print_logs()
    finally:
        gate.close()
        call(*compose, "down", "--timeout", "0", env=env)


def test_the_image_runs_without_root(images: str) -> None:
    assert call("docker", "inspect", "--format={{.Config.User}}", f"{images}:product").strip() == "65532:65532"
    assert "coordinator" in call("docker", "run", "--rm", "--network=none", f"{images}:product")


def test_the_image_matches_a_mounted_folder(images: str, study: Study, tmp_path: Path) -> None:
    shutil.copytree(study.scans, tmp_path / "scans")
    call(
        *("docker", "run", "--rm", "--network=none", f"--user={os.getuid()}", f"--volume={tmp_path}:/data"),
        *(f"--env={name}={value}" for name, value in METHOD.items()),
        *(f"{images}:product", "run", "/data/scans", "--out", "/data/run"),
    )
    assert study.export(tmp_path / "run", {}) == study.exports


def test_kill_in_every_stage(cluster: Cluster, study: Study, s3: S3) -> None:
    struck = set()
    for stage, busy in cluster.stages():
        cluster.kill_and_restart(busy, cluster.coordinator)
        struck.add(stage)
    cluster.finish()
    assert struck == study.stages
    assert study.export(cluster.run, s3.env) == study.exports


def test_a_worker_is_cut_off_and_comes_back(cluster: Cluster, study: Study, s3: S3) -> None:
    cluster.wait_for_workers()
    worker = cluster.halt_in("place")
    assert isinstance(worker, Container)
    (network,) = worker.inspect()["NetworkSettings"]["Networks"]
    name = worker.events("working")[0]["worker"]

    def count(message: str) -> int:
        return sum(event["worker"] == name for event in cluster.coordinator.events(message))

    call("docker", "network", "disconnect", network, worker.identifier)
    wait_for("its silence", lambda: count("a worker has gone silent") > 0)
    assert cluster.halt_in("project") is not worker
    joins = count("a worker joined")
    call("docker", "network", "connect", network, worker.identifier)
    wait_for("its return", lambda: count("a worker joined") > joins)
    cluster.finish()
    assert worker.inspect()["RestartCount"] == 0
    assert study.export(cluster.run, s3.env) == study.exports
