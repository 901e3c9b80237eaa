"""Profiles and wrong settings, against a server that checks signatures."""

from pathlib import Path

import pytest
from processes import binary, call
from s3 import BUCKET, KEY, S3, SECRET


def test_a_profile_signs_in(s3: S3, tmp_path: Path) -> None:
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/credentials").write_text(f"[lab]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n")
    env = {
        "HOME": str(tmp_path),
        "AWS_PROFILE": "lab",
        "AWS_ENDPOINT_URL": s3.env["AWS_ENDPOINT_URL"],
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    assert "vertices" in call(binary(), "inspect", f"s3://{BUCKET}/scans/ring.off", env=env).lower()


@pytest.mark.parametrize(
    ("bucket", "wrong", "words"),
    [
        ("stdy", {}, "the bucket does not exist"),
        (BUCKET, {"AWS_ACCESS_KEY_ID": "other-key"}, "the credentials are not accepted"),
        (BUCKET, {"AWS_SECRET_ACCESS_KEY": "other-secret"}, "the credentials are not accepted"),
    ],
)
def test_a_wrong_setting_gets_one_sentence(
    bucket: str, wrong: dict[str, str], words: str, s3: S3, tmp_path: Path
) -> None:
    said = call(binary(), "run", f"s3://{bucket}/scans", "--out", tmp_path / "run", env=s3.env | wrong, expect=2)
    assert words in said and len(said.splitlines()) == 1
