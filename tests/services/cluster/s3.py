"""A real S3 server, SeaweedFS, on loopback."""

import json
from pathlib import Path

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from processes import Process, free_ports, wait_for

BUCKET = "study"
KEY, SECRET, REGION = "dummy-key", "dummy-secret", "us-east-1"


def credentials(endpoint: str) -> dict[str, str]:
    return {
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": REGION,
        "AWS_ENDPOINT_URL": endpoint,
    }


class S3:
    def __init__(self, folder: Path) -> None:
        user = {"name": "tests", "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
        (folder / "keys.json").write_text(json.dumps({"identities": [user]}))
        names = [f"{part}.port{kind}" for kind in ("", ".grpc") for part in ("master", "volume", "filer", "s3")]
        ports = dict(zip(names, free_ports(len(names)), strict=True))
        words = [
            *("weed", "server", f"-dir={folder}", "-s3", "-s3.config=keys.json"),
            # By default it binds outward, opens further ports and sends telemetry.
            *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
            "-s3.port.iceberg=0",
            *("-master.volumeSizeLimitMB=64", "-volume.max=32", "-volume.minFreeSpace=100MiB"),
            *(f"-{name}={port}" for name, port in ports.items()),
        ]
        self.port = ports["s3.port"]
        self.env = credentials(f"http://127.0.0.1:{self.port}")
        self._client = boto3.client(
            "s3",
            endpoint_url=self.env["AWS_ENDPOINT_URL"],
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            region_name=REGION,
            config=Config(proxies={}, retries={"total_max_attempts": 1}),
        )
        self._server = Process(words, folder / "log", env={})

    def wait_until_ready(self) -> None:
        wait_for("the S3 server", self._is_ready)

    def upload(self, folder: Path, prefix: str) -> None:
        for file in folder.iterdir():
            self._client.put_object(Bucket=BUCKET, Key=f"{prefix}/{file.name}", Body=file.read_bytes())

    def download(self, prefix: str) -> dict[str, bytes]:
        """What lies below a prefix, by the rest of its key. One page of it."""
        keys = (it["Key"] for it in self._client.list_objects_v2(Bucket=BUCKET, Prefix=f"{prefix}/")["Contents"])
        return {it[len(prefix) + 1 :]: self._client.get_object(Bucket=BUCKET, Key=it)["Body"].read() for it in keys}

    def stop(self) -> None:
        self._server.kill()

    def _is_ready(self) -> bool:
        assert self._server.exit_code() is None, self._server.log()
        try:
            if not self._client.list_buckets().get("Buckets"):
                self._client.create_bucket(Bucket=BUCKET)
            self._client.put_object(Bucket=BUCKET, Key="ready", Body=b"yes")
        except (BotoCoreError, ClientError):
            return False
        return True
