"""A relay in front of the S3 server, which lets a test stop a run inside any pass without racing it.

A task ends by writing its output. The gate holds those writes back until the test opens their pass.
"""

import re
import socket
import threading
from contextlib import suppress

OUTPUT_WRITE = re.compile(rb"PUT \S*/passes/(\d+)-\d+-")


class Gate:
    def __init__(self, listener: socket.socket, s3_port: int) -> None:
        self._listener, self._s3_port = listener, s3_port
        self._changed = threading.Condition()
        self._open_through: float = -1
        self._latest_pass = -1
        self._is_down = False
        self._connections: set[socket.socket] = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def held_pass(self) -> int | None:
        """The pass that cannot end because of the gate, if the run has got that far."""
        return self._latest_pass if self._latest_pass > self._open_through else None

    def open_through(self, number: float) -> None:
        with self._changed:
            self._open_through = number
            self._changed.notify_all()

    def set_outage(self, is_down: bool) -> None:
        """During an outage every connection, old or new, is dropped."""
        with self._changed:
            self._is_down = is_down
            if is_down:
                hang_up(*self._connections)

    def close(self) -> None:
        self.set_outage(True)
        self.open_through(float("inf"))
        hang_up(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, socket.create_connection(("127.0.0.1", self._s3_port)) as server:
            with self._changed:
                if self._is_down:
                    return
                self._connections |= {client, server}
            answers = threading.Thread(target=self._relay, args=[server, client], daemon=True)
            answers.start()
            self._relay(client, server)
            answers.join()
            with self._changed:
                self._connections -= {client, server}

    def _relay(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            # Requests are not pipelined, so each one begins a chunk.
            while chunk := source.recv(1 << 18):
                if output := OUTPUT_WRITE.match(chunk):
                    self._hold(int(output[1]))
                sink.sendall(chunk)
        hang_up(source, sink)

    def _hold(self, number: int) -> None:
        with self._changed:
            self._latest_pass = max(self._latest_pass, number)
            self._changed.wait_for(lambda: number <= self._open_through)


def hang_up(*connections: socket.socket) -> None:
    for connection in connections:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
