"""Settings from the environment, health routes and logs."""

import gc
import json
import logging
import os
import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest
from django.core.files.base import ContentFile

from common.errors import InputError
from processing import storage
from processing.jobs import broker, workers
from processing.models import Queue
from pulsegrade import server, web
from pulsegrade.celery import app
from pulsegrade.embedded_broker import EmbeddedChannel
from pulsegrade.logs import JsonFormatter
from pulsegrade.settings import services

ROOT = Path(__file__).resolve().parents[2]


def test_readiness_tells_when_no_worker_runs(db, client):
    assert client.get("/health/").json() == {"status": "ok"}
    answer = client.get("/ready/").json()
    assert (answer["status"], answer["checks"]["workers"]) == ("degraded", False)
    for queue in Queue:
        workers.sign_in(f"{queue}@here", queue, 1)
    assert client.get("/ready/").json()["status"] == "ok"


def test_asking_the_embedded_broker_leaves_no_connection_open():
    gc.disable()
    try:
        assert None not in [broker.waiting_messages(Queue.REPORTS) for _ in range(3)]
        assert [engine.pool.checkedout() for engine, _ in EmbeddedChannel._engines.values()] == [0]
    finally:
        gc.enable()


def test_the_embedded_broker_hands_each_message_to_one_taker_oldest_first():
    def take_all(_):
        taken = []
        with app.connection_for_read() as connection:
            while message := connection.default_channel.basic_get(name, no_ack=True):
                taken.append(message.decode()[0][0])
        return taken

    name = broker.queue_name("contested")
    broker.send("other", [0])
    broker.send("contested", range(1, 101))
    with ThreadPoolExecutor(3) as pool:
        shares = list(pool.map(take_all, range(3)))
    assert sorted(job for share in shares for job in share) == list(range(1, 101))
    assert all(share == sorted(share) for share in shares)
    assert [broker.waiting_messages(queue) for queue in ("contested", "other")] == [0, 1]


def test_a_log_line_drops_text_arguments_and_exception_messages():
    try:
        int("Erika")
    except ValueError:
        arguments = ("Erika", 3)
        record = logging.LogRecord("x", 40, "", 1, "%s tried %d times", arguments, sys.exc_info())
    record.job, record.subject = 7, "Erika"
    text = JsonFormatter().format(record)
    line = json.loads(text)
    assert (line["message"], line["error"], line["job"]) == ("_ tried 3 times", "ValueError", 7)
    assert "Erika" not in text


@pytest.mark.parametrize(
    ("read", "value"),
    [
        (services._database, "mysql://user:hunter2@db/x"),
        (services._database, "postgresql://user:hunter2#@db:port/x"),
        (services._broker_options, "http://user:hunter2@broker"),
        (services._file_storage, "a-bucket-without-keys"),
    ],
)
def test_a_wrong_setting_is_named_without_its_password(read, value):
    with pytest.raises(InputError, match="PULSEGRADE_") as refusal:
        read(value)
    assert "hunter2" not in str(refusal.value)


def test_every_variable_is_documented():
    code = "".join(path.read_text() for path in (ROOT / "pulsegrade" / "settings").glob("*.py"))
    names = re.findall(r'environment\.\w+\("(\w+)"', code)
    manual = (ROOT / "docs" / "operating" / "deployment.md").read_text()
    assert len(names) > 10
    assert [name for name in names if f"`PULSEGRADE_{name}`" not in manual] == []


def test_only_old_temporary_files_are_removed(settings, tmp_path):
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path
    old, new = tmp_path / "tmpold", tmp_path / "tmpnew"
    old.mkdir()
    new.touch()
    os.utime(old, (0, time.time() - 25 * 3600))
    storage.remove_leftovers()
    assert list(tmp_path.iterdir()) == [new]


def test_the_data_folder_may_have_any_name(tmp_path):
    home = tmp_path / "trial %20 a?b;c#d"
    program = (
        "from pulsegrade.startup import start_django; start_django();"
        "from processing.jobs import broker; broker.send('reports', [1]);"
        "print(broker.waiting_messages('reports'))"
    )
    environment = os.environ | {"PULSEGRADE_HOME": str(home), "PULSEGRADE_BROKER_URL": ""}
    environment["DJANGO_SETTINGS_MODULE"] = "pulsegrade.settings"
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT)
    assert printed.split() == [b"1"]
    assert list(tmp_path.iterdir()) == [home] and (home / "broker.sqlite3").exists()


def test_storing_the_same_bytes_again_leaves_the_file_in_place(tmp_path):
    stored = storage.DurableStorage(tmp_path, allow_overwrite=True)
    stored.save("a/b", ContentFile(b"samples"))
    path = tmp_path / "a" / "b"
    with path.open("rb") as reader:
        stored.save("a/b", ContentFile(b"samples"))
        assert os.path.samestat(os.fstat(reader.fileno()), path.stat())
    path.write_bytes(b"damaged")
    stored.save("a/b", ContentFile(b"samples"))
    assert path.read_bytes() == b"samples"


def test_listening_on_every_address_prints_one_that_a_browser_can_open(monkeypatch, settings):
    monkeypatch.setattr(server, "migrate", lambda: None)
    monkeypatch.setattr(web, "listen", lambda host, port: socket.create_server(("127.0.0.1", 0)))
    monkeypatch.setattr(web, "serving", nullcontext)
    with server.running_server(0, "0.0.0.0", workers=0) as running:
        assert running.address.startswith("http://127.0.0.1:")
