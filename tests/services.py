"""Private instances of PostgreSQL, Redis and S3 on loopback, and a relay before RabbitMQ.

A test may stop, empty or restart any of these without touching the machine's own services.
Each is a context manager whose `settings` go to an `Installation`.
"""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from tests.installation import free_port, wait_until

RABBITMQ_PORT = 5672


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True


class Service:
    def __init__(self):
        self.port = free_port()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()


class Postgres(Service):
    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="pulsegrade-postgres-"))
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "--auth=trust", "--username=test", "--encoding=UTF8", "--no-sync")
        self.settings = {"DATABASE_URL": f"postgresql://test@127.0.0.1:{self.port}/postgres"}
        return super().__enter__()

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "-o", options, "-l", self._folder / "log")

    def stop(self):
        """As a power cut would: the next start recovers from the write-ahead log."""
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, name, *words):
        program = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
        command = [program, "-D", self._folder / "data", *words]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True, capture_output=True)


class Redis(Service):
    """It saves nothing, so a restart empties it."""

    @property
    def settings(self):
        return {"BROKER_URL": f"redis://127.0.0.1:{self.port}/0"}

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self._process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir()
        )
        wait_until(lambda: _listens(self.port), "Redis")

    def stop(self):
        self._process.kill()
        self._process.wait()


class Relay(Service):
    """Passes connections on to another loopback port; stopping it cuts them all."""

    def __init__(self, target_port):
        super().__init__()
        self._target_port, self._sockets = target_port, []

    def start(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self._sockets.append(listener)
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()

    def stop(self):
        while self._sockets:
            with self._sockets.pop(0) as each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                ends = (
                    listener.accept()[0],
                    socket.create_connection(("127.0.0.1", self._target_port)),
                )
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    @staticmethod
    def _copy(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)


class RabbitMq(Relay):
    """The machine's RabbitMQ with its default account, under queue names of our own."""

    def __init__(self):
        super().__init__(RABBITMQ_PORT)
        self._prefix = f"pulsegrade-test-{secrets.token_hex(4)}"
        self.settings = {
            "BROKER_URL": f"amqp://127.0.0.1:{self.port}//",
            "QUEUE_PREFIX": self._prefix,
        }

    def __exit__(self, *error):
        from kombu import Connection

        self.stop()
        with Connection(f"amqp://127.0.0.1:{RABBITMQ_PORT}//") as connection:
            for name in (f"{self._prefix}.recordings", f"{self._prefix}.reports"):
                connection.default_channel.queue_delete(name)
                connection.default_channel.exchange_delete(name)


class S3(Relay):
    """moto, behind a relay so that it can be cut off and keep its objects."""

    def __init__(self):
        super().__init__(free_port())
        self.settings = {
            "S3_BUCKET": "recordings",
            "S3_ENDPOINT": f"http://127.0.0.1:{self.port}",
            "S3_ACCESS_KEY": "testing",
            "S3_SECRET_KEY": "testing",
        }

    def __enter__(self):
        import requests
        from moto.server import ThreadedMotoServer

        self._moto = ThreadedMotoServer("127.0.0.1", self._target_port, verbose=False)
        self._moto.start()
        bucket = f"http://127.0.0.1:{self._target_port}/recordings"
        requests.put(bucket, timeout=60).raise_for_status()
        return super().__enter__()

    def __exit__(self, *error):
        self.stop()
        self._moto.stop()
