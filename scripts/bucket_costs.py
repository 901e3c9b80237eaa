#!/usr/bin/env python3
"""What a run costs in a bucket, for each binary: requests, traffic and storage a scan, and the time to export."""

import argparse
import resource
import socket
import subprocess
import time
from pathlib import Path

from mock_bucket import MockBucket

RUN = "s3://study/run"
EXPORTS = [("export meshes", "meshes"), ("report", "report.html")]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def match(binary: Path, bucket: MockBucket, workers: int) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    commands = [f"coordinator s3://study/scans --out {RUN} --listen {address}"]
    commands += [f"worker --coordinator http://{address} --threads 1 --memory 1GB"] * workers
    quiet = subprocess.DEVNULL
    started = [subprocess.Popen([binary, *it.split()], env=bucket.env, stdout=quiet, stderr=quiet) for it in commands]
    codes = [process.wait() for process in started]
    if any(codes):
        raise SystemExit(f"the coordinator and its workers exited with {codes}")


def print_costs(bucket: MockBucket, scans: int, by_kind: bool) -> None:
    for method in sorted({it[0] for it in bucket.requests}):
        print(f"  {method}: {sum(n for it, n in bucket.requests.items() if it[0] == method) / scans:.2f} a scan")
    stored = sum(len(data) for key, data in bucket.objects.items() if key.startswith("run/"))
    requests, traffic = bucket.requests.total() / scans, bucket.traffic.total() / scans / 1e6
    print(f"  a scan: {requests:.2f} requests, {traffic:.2f} MB of traffic, {stored / scans / 1e6:.2f} MB stored")
    for kind, size in bucket.traffic.most_common() if by_kind else []:
        print(f"    {' '.join(kind):32} {bucket.requests[kind] / scans:6.2f} requests {size / scans / 1e3:8.1f} kB")


def time_exports(binary: Path, bucket: MockBucket, out: Path) -> None:
    for command, name in EXPORTS:
        requests, traffic, started = bucket.requests.total(), bucket.traffic.total(), time.monotonic()
        words = [str(binary), *command.split(), RUN, "--out", str(out / name), "--force"]
        subprocess.run(words, env=bucket.env, check=True, capture_output=True)
        requests, traffic = bucket.requests.total() - requests, bucket.traffic.total() - traffic
        print(f"  {command}: {time.monotonic() - started:.1f} s, {requests} requests, {traffic / 1e6:.0f} MB read")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", type=Path)
    parser.add_argument("binaries", type=Path, nargs="+")
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--by-kind", action="store_true", help="list the costs of each kind of object")
    parser.add_argument("--export", type=Path, metavar="DIR", help="then time the exports, which go here")
    parser.add_argument("--latency", type=float, default=0.04, help="in seconds, during the exports")
    options = parser.parse_args()
    scans = {f"scans/{file.name}": file.read_bytes() for file in options.scans.iterdir()}
    for binary in options.binaries:
        bucket, cpu = MockBucket(), cpu_seconds()
        bucket.objects |= scans
        match(binary, bucket, options.workers)
        print(f"{binary}: {(cpu_seconds() - cpu) / len(scans):.3f} CPU s a scan")
        print_costs(bucket, len(scans), options.by_kind)
        if options.export:
            bucket.latency = options.latency
            time_exports(binary, bucket, options.export)


if __name__ == "__main__":
    main()
