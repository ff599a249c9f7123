import pytest
from django.db import transaction

from common import mail
from tests.installation import free_port


@pytest.fixture
def committing(db, django_capture_on_commit_callbacks):
    return django_capture_on_commit_callbacks(execute=True)


def test_nothing_is_sent_without_a_server(committing, mailoutbox):
    with committing:
        assert not mail.send("Subject", "Text", ["a@example.org"])
    assert not mailoutbox


def test_each_recipient_gets_one_message_after_a_commit(committing, mailoutbox, settings):
    settings.EMAIL_HOST = "smtp.invalid"
    with committing:
        with transaction.atomic():
            mail.send("Rolled back", "Text", ["a@example.org"])
            transaction.set_rollback(True)
        assert mail.send("Two\nlines", "Text", ["b@example.org", "", "a@example.org"] * 2)
        assert not mailoutbox
    sent = [(message.subject, *message.to) for message in mailoutbox]
    assert sent == [("Two lines", "a@example.org"), ("Two lines", "b@example.org")]


def test_a_server_that_is_down_is_only_logged(committing, settings, caplog):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    with committing:
        mail.send("Subject", "Text", ["a@example.org"])
    assert "could not be sent" in caplog.text and "example.org" not in caplog.text
