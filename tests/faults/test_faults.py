"""Each fault on real processes. Each ends with every accepted upload analysed exactly once."""

import json
import os
import resource
import signal
import socket
from contextlib import contextmanager, suppress
from pathlib import Path

import requests

from tests.installation import wait_until


def only_on(*stacks):
    def mark(test):
        test.only_on = stacks
        return test

    return mark


def readiness(site):
    return requests.get(f"{site.address}/ready/", timeout=60)


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


def has_ended(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    return True


@contextmanager
def stopped(service):
    service.stop()
    try:
        yield
    finally:
        service.start()


def test_worker_killed(trial):
    recording = trial.upload("wait")
    os.kill(trial.process_of(recording), signal.SIGKILL)
    trial.upload()
    trial.process_of(recording, attempt=2)
    trial.release()
    trial.assert_each_analysed_once()
    assert trial.job(recording)["attempts"] == 2
    assert readiness(trial.site).json()["status"] == "ok"


@only_on("redis")
def test_worker_frozen_until_another_has_taken_over(trial):
    recording = trial.upload("wait")
    frozen = trial.process_of(recording)
    os.kill(frozen, signal.SIGSTOP)
    try:
        trial.process_of(recording, attempt=2)
        trial.release()
        trial.wait_for_jobs()
    finally:
        os.kill(frozen, signal.SIGCONT)
    wait_until(lambda: "job was taken over" in trial.site.log.read_text(), "the late attempt")
    trial.assert_each_analysed_once()


@only_on("embedded", "redis")
def test_web_process_killed_in_mid_upload(trial):
    site = trial.site
    trial.process_of(trial.upload("wait"))
    workers = children_of(site.server.pid)
    upload = trial.prepare(seconds=120)
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        head = "".join(f"{name}: {text}\r\n" for name, text in upload.headers.items())
        connection.sendall(
            f"POST {upload.path_url} HTTP/1.1\r\nHost: 127.0.0.1\r\n{head}\r\n".encode()
        )
        connection.sendall(upload.body[: len(upload.body) * 3 // 4])
        site.stop(site.server, signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, workers)), "its workers to end with it")
    trial.release()
    site.serve(*site.options)
    assert trial.get("recordings")["count"] == 1
    assert [trial.send(upload).status_code for _ in range(2)] == [201, 200]
    trial.assert_each_analysed_once()


@only_on("redis", "rabbitmq")
def test_broker_down(trial):
    trial.process_of(trial.upload("wait"))
    with stopped(trial.site.parts["broker"]):
        waiting = [trial.upload() for _ in range(2)]
        answer = readiness(trial.site)
        assert (answer.status_code, answer.json()["status"]) == (200, "degraded")
        assert [trial.job(each)["state"] for each in waiting] == ["queued", "queued"]
        trial.release()
    trial.assert_each_analysed_once()


@only_on("embedded")
def test_a_frozen_worker_does_not_count_as_alive(trial):
    def has_workers():
        return readiness(trial.site).json()["checks"]["workers"]

    wait_until(has_workers, "the workers to start")
    frozen = children_of(trial.site.server.pid)[0]
    os.kill(frozen, signal.SIGSTOP)
    try:
        wait_until(lambda: not has_workers(), "its heartbeat to be missed", 30)
    finally:
        os.kill(frozen, signal.SIGCONT)
    assert wait_until(has_workers, "its heartbeat to return")


@only_on("redis")
def test_a_reports_files_wait_for_the_storage_like_any_other(trial):
    name = trial.call("keep_report_file")
    with stopped(trial.site.parts["storage"]):
        assert trial.call("errors_of_report_files", name) == ["OutageError"] * 2


def test_broker_emptied(trial):
    trial.occupy_workers()
    for _ in range(4):
        trial.upload()
    assert trial.call("empty_broker") > 0
    trial.release()
    trial.assert_each_analysed_once()


def test_message_delivered_twice(trial):
    recording = trial.upload("wait")
    trial.process_of(recording)
    trial.call("send_message", recording["job"]["id"])
    trial.release()
    trial.wait_for_jobs()
    trial.call("send_message", recording["job"]["id"])
    trial.upload()
    wait_until(lambda: trial.call("waiting_messages") == 0, "the copies to be taken")
    trial.assert_each_analysed_once()
    assert trial.job(recording)["attempts"] == 1


def test_a_report_does_not_wait_behind_recordings(trial):
    trial.occupy_workers()
    backlog = trial.upload()
    report = trial.call("ask_for_report", trial.study["id"])
    wait_until(lambda: trial.get(f"jobs/{report}")["state"] == "done", "the report")
    assert trial.job(backlog)["state"] == "queued"
    trial.release()
    trial.assert_each_analysed_once()


@only_on("rabbitmq")
def test_database_restarted(trial):
    trial.occupy_workers()
    trial.upload()
    upload = trial.prepare()
    with stopped(trial.site.parts["database"]):
        trial.release()
        answer = trial.send(upload)
        assert (answer.status_code, "database" in answer.json()["detail"]) == (503, True)
        assert readiness(trial.site).status_code == 503
        assert requests.get(f"{trial.site.address}/health/", timeout=60).ok
        wait_until(lambda: '"no database"' in trial.site.log.read_text(), "a job to fail to save")
    assert trial.send(upload).status_code == 201
    trial.assert_each_analysed_once()


@only_on("redis")
def test_file_storage_down(trial):
    trial.occupy_workers()
    waiting, upload = trial.upload(), trial.prepare()
    with stopped(trial.site.parts["storage"]):
        trial.release()
        assert trial.send(upload).status_code == 503
        assert readiness(trial.site).json()["checks"]["storage"] is False
        wait_until(lambda: "storage is out of reach" in trial.job(waiting)["message"], "the outage")
    assert trial.send(upload).status_code == 201
    trial.assert_each_analysed_once()
    assert trial.job(waiting)["attempts"] == 1
    assert not (trial.site.home / "files").exists()


@only_on("embedded", "redis")
def test_jobs_that_always_crash_or_hang(trial):
    causes = {"crash": "worker stopped", "hang": "over its limit", "raise": "ZeroDivisionError"}
    doomed = {order: trial.upload(order) for order in causes}
    sound = trial.upload()
    trial.wait_for_jobs()
    assert trial.job(sound)["state"] == "done"
    trial.release()
    for order, recording in doomed.items():
        failed = trial.get(f"recordings/{recording['id']}")
        assert (failed["state"], failed["job"]["attempts"]) == ("failed", 3)
        assert causes[order] in failed["problem"]
        retry = f"{trial.base}/jobs/{failed['job']['id']}/retry/"
        assert requests.post(retry, headers=trial.headers, timeout=60).ok
    trial.assert_each_analysed_once()


@contextmanager
def no_room(pids):
    """No process may write to a file beyond its first kilobyte."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (1024, before[1]))
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, before)


@only_on("embedded")
def test_disk_full(trial):
    server = trial.site.server.pid
    (held,), waiting = trial.occupy_workers(), trial.upload()
    small, large, spooled = trial.prepare(), trial.prepare(seconds=300), trial.prepare()
    spooled.prepare_body(bytes(24 * 2**20), None)
    with no_room([server, *children_of(server)]):
        trial.release()
        for upload in (small, large, spooled):
            answer = trial.send(upload)
            assert answer.status_code == 503
            assert "disk is full" in answer.text or "out of space" in answer.text
        assert trial.job(held)["state"] != "done"
    assert [trial.send(upload).status_code for upload in (small, large)] == [201, 201]
    trial.assert_each_analysed_once()
    assert trial.job(waiting)["state"] == "done"


def test_a_raw_file_comes_back_as_it_went_in(trial):
    upload = trial.prepare(seconds=300)
    (file,) = trial.send(upload).json()["files"]
    address = f"{trial.base}/files/{file['id']}/content/"
    content = requests.get(address, headers=trial.headers, timeout=60).content
    assert (len(content), content in upload.body) == (file["size_bytes"], True)
    trial.assert_each_analysed_once()


def test_the_log_is_structured_and_holds_no_subject_data(trial):
    recording = trial.upload("raise")
    wait_until(lambda: trial.job(recording)["message"], "the error")
    trial.release()
    trial.assert_each_analysed_once()
    text = trial.site.log.read_text()
    lines = [json.loads(line) for line in text.splitlines() if line.startswith('{"time"')]
    own = [line for line in lines if line.get("job") == recording["job"]["id"]]
    assert own[0]["error"] == "ZeroDivisionError"
    for secret in ("SUBJECT-", "PRIVATE-", trial.study["token"]):
        assert secret not in text


@only_on("embedded")
def test_a_port_in_use_is_named_and_a_stop_leaves_no_process(trial):
    site = trial.site
    assert site.start("serve", "--port", site.port).wait(60) == 2
    assert f"port {site.port} is in use" in site.log.read_text()
    recording = trial.upload("wait")
    trial.process_of(recording)
    children = children_of(site.server.pid)
    # multiprocessing's resource tracker ends only once it sees that the server has.
    workers = [
        p for p in children if "resource_tracker" not in Path(f"/proc/{p}/cmdline").read_text()
    ]
    assert site.stop(site.server) == 0
    assert workers and all(map(has_ended, workers))
    wait_until(lambda: all(map(has_ended, children)), "the resource tracker to end", 10)
    trial.release()
    site.serve()
    trial.assert_each_analysed_once()
    assert trial.job(recording)["attempts"] == 1
