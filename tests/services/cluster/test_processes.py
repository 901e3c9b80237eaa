"""Real processes and a real S3 server: whatever breaks, the exports are those of an undisturbed run."""

import json
import socket
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from cluster import SETTINGS, Cluster
from gate import Gate
from processes import Process, binary, call, free_ports, wait_for
from s3 import BUCKET, S3, SECRET, credentials
from study import METHOD, Study

Start = Callable[..., Process]
SCANS = f"s3://{BUCKET}/scans"
FAILED, FENCED = 1, 6


@pytest.fixture
def listener() -> socket.socket:
    return socket.create_server(("127.0.0.1", 0))


@pytest.fixture
def start(listener: socket.socket, tmp_path: Path) -> Iterator[Start]:
    """Starts an isomush process that reaches S3 through the gate."""
    env = SETTINGS | credentials(f"http://127.0.0.1:{listener.getsockname()[1]}")
    started: list[Process] = []

    def one(*words: str) -> Process:
        started.append(Process([binary(), *words], tmp_path / f"{len(started)}.log", env))
        return started[-1]

    yield one
    for process in started:
        process.kill()
    for log in tmp_path.glob("*.log"):
        assert SECRET not in log.read_text() and SETTINGS["ISOMUSH_TOKEN"] not in log.read_text()


@pytest.fixture
def cluster(s3: S3, listener: socket.socket, start: Start, tmp_path: Path) -> Iterator[Cluster]:
    gate = Gate(listener, s3.port)
    run, address = f"s3://{BUCKET}/{tmp_path.name}", f"127.0.0.1:{free_ports(1)[0]}"
    workers = [start("worker", "--coordinator", f"http://{address}") for _ in range(2)]
    cluster = Cluster(run, start("coordinator", SCANS, "--out", run, "--listen", address), workers, gate)
    yield cluster
    cluster.print_logs()
    gate.close()


def test_the_collection_goes_through_every_stage(study: Study) -> None:
    assert study.stages == {"prepare", "link", "model", "place", "refine", "assign", "project", "register"}


def test_run_reads_and_writes_a_bucket(study: Study, s3: S3) -> None:
    run = f"s3://{BUCKET}/one-machine"
    call(binary(), "run", SCANS, "--out", run, env=METHOD | s3.env)
    assert study.export(run, s3.env) == study.exports


def test_a_run_in_a_bucket_is_mended_like_one_in_a_folder(study: Study, s3: S3, tmp_path: Path) -> None:
    found = []
    for run in (f"s3://{BUCKET}/mended", tmp_path / "run"):
        call(binary(), "run", SCANS, "--out", run, env=METHOD | s3.env)
        call(binary(), "remove", run, "fox2", "ring", env=s3.env)
        call(binary(), "prune", run, env=s3.env)
        assert "Added 2 scans, and replaced 1." in call(
            binary(), "add", run, f"{SCANS}/fox3.ply", SCANS, "--replace", env=s3.env
        )
        found.append(study.export(run, s3.env))
    assert found[0] == found[1] != study.exports
    untouched = [file for file in study.exports if Path(file).stem in ("fox1", "fox4", "fox5__fox6")]
    assert len(untouched) == 5 and all(found[0][file] == study.exports[file] for file in untouched)


@pytest.mark.parametrize("victim", ["worker", "coordinator", "everything"])
def test_kill_in_every_stage(victim: str, cluster: Cluster, study: Study, s3: S3) -> None:
    struck = set()
    for stage, busy in cluster.stages():
        victims = {
            "worker": [busy],
            "coordinator": [cluster.coordinator],
            "everything": [cluster.coordinator, *cluster.workers],
        }
        cluster.kill_and_restart(*victims[victim])
        struck.add(stage)
    cluster.finish()
    assert struck == study.stages
    assert study.export(cluster.run, s3.env) == study.exports


def test_a_second_coordinator_fences_off_the_first(cluster: Cluster, start: Start, study: Study, s3: S3) -> None:
    cluster.halt_in("assign")
    address = f"127.0.0.1:{free_ports(1)[0]}"
    second = start("coordinator", SCANS, "--out", cluster.run, "--listen", address)
    wait_for("the second coordinator", lambda: bool(second.events("listening")))
    # The first still has workers, and the end of its pass to commit.
    cluster.gate.open_through(float("inf"))
    assert cluster.coordinator.wait() == FENCED, cluster.coordinator.log()
    worker = start("worker", "--coordinator", f"http://{address}")
    assert (second.wait(), worker.wait()) == (0, 0), second.log()
    assert study.export(cluster.run, s3.env) == study.exports


def test_a_short_outage_is_outlasted(cluster: Cluster, study: Study, s3: S3) -> None:
    cluster.halt_in("place")
    cluster.wait_for_workers()
    cluster.gate.set_outage(True)
    wait_for("a task to fail", lambda: bool(cluster.coordinator.events("a task failed")))
    cluster.gate.set_outage(False)
    cluster.finish()
    assert study.export(cluster.run, s3.env) == study.exports


def test_a_long_outage_leaves_a_run_that_resumes(cluster: Cluster, study: Study, s3: S3) -> None:
    cluster.halt_in("model")
    cluster.gate.set_outage(True)
    assert cluster.coordinator.wait() == FAILED, cluster.coordinator.log()
    assert json.loads(call(binary(), "status", cluster.run, "--json", env=s3.env))["state"] == "unfinished"
    cluster.gate.set_outage(False)
    cluster.coordinator.start()
    cluster.finish()
    assert study.export(cluster.run, s3.env) == study.exports
