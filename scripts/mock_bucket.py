"""Enough of S3, on loopback and in memory, to count what a command asks of a bucket."""

import asyncio
import re
import threading
from collections import Counter
from urllib.parse import parse_qs, unquote, urlsplit

KEYS_A_PAGE = 1000


class MockBucket:
    """Answers after `latency` seconds, however many requests wait."""

    def __init__(self) -> None:
        self.objects: dict[str, bytes] = {}
        self.latency = 0.0
        # By method, and kind of object.
        self.requests: Counter[tuple[str, str]] = Counter()
        self.traffic: Counter[tuple[str, str]] = Counter()
        loop = asyncio.new_event_loop()
        server = loop.run_until_complete(asyncio.start_server(self._serve, "127.0.0.1", 0, backlog=1024))
        threading.Thread(target=loop.run_forever, daemon=True).start()
        self.env = {
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}",
            "AWS_ALLOW_HTTP": "true",
        }

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                head = (await reader.readuntil(b"\r\n\r\n")).decode()
                method, target = head.split(" ")[:2]
                length = re.search(r"(?i)\ncontent-length: (\d+)", head)
                body = await reader.readexactly(int(length[1]) if length else 0)
                await asyncio.sleep(self.latency)
                url = urlsplit(target)
                key = unquote(url.path)[1:].partition("/")[2]
                status, answer = self._answer(method, key, parse_qs(url.query), body, "if-none-match" in head.lower())
                sent = b"" if method == "HEAD" else answer
                self.requests[method, kind_of(key)] += 1
                self.traffic[method, kind_of(key)] += len(body) + len(sent)
                writer.write(
                    f'HTTP/1.1 {status} Mock\r\nContent-Length: {len(answer)}\r\nETag: "1"\r\n'
                    "Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n\r\n".encode()
                    + sent
                )
                await writer.drain()
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    def _answer(
        self, method: str, key: str, query: dict[str, list[str]], body: bytes, only_if_absent: bool
    ) -> tuple[int, bytes]:
        if "list-type" in query:
            return 200, self._listing(query.get("prefix", [""])[0], query.get("continuation-token", [""])[0])
        if method in ("POST", "DELETE"):
            keys = re.findall("<Key>(.*?)</Key>", body.decode()) or [key]
            for gone in keys:
                self.objects.pop(gone, None)
            deleted = "".join(f"<Deleted><Key>{it}</Key></Deleted>" for it in keys)
            return 200, f"<DeleteResult>{deleted}</DeleteResult>".encode()
        if method == "PUT":
            if only_if_absent and key in self.objects:
                return 412, b""
            self.objects[key] = body
            return 200, b""
        return (200, self.objects[key]) if key in self.objects else (404, b"<Error><Code>NoSuchKey</Code></Error>")

    def _listing(self, prefix: str, after: str) -> bytes:
        keys = sorted(it for it in self.objects if it.startswith(prefix) and it > after)
        page = "".join(
            f"<Contents><Key>{it}</Key><Size>{len(self.objects[it])}</Size><ETag>1</ETag>"
            "<LastModified>2026-01-01T00:00:00Z</LastModified></Contents>"
            for it in keys[:KEYS_A_PAGE]
        )
        if len(keys) > KEYS_A_PAGE:
            page += f"<NextContinuationToken>{keys[KEYS_A_PAGE - 1]}</NextContinuationToken>"
        return f"<ListBucketResult>{page}</ListBucketResult>".encode()


def kind_of(key: str) -> str:
    """The key without the run's name, numbers and checksums."""
    parts = re.split(r"[-/.]", key)
    return parts[0] if parts[0] == "scans" else " ".join(it for it in parts[1:] if it.isalpha())
