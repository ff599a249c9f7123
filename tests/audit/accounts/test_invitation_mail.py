"""Links for setting a password, sent through a small SMTP server on loopback."""

import email.policy
import re
import socketserver
import threading

import pytest
from django.test import Client
from django.urls import reverse

from audit.models import User
from tests.fixtures import client_for, make_user

INVITED = {"username": "nurse", "last_name": "Núñez", "email": "nurse@example.org"}


class SmtpHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 Ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 Go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(
                    email.message_from_bytes(content, policy=email.policy.default)
                )
            self.wfile.write(b"550 No such user\r\n" if b"unknown@" in line else b"250 OK\r\n")


@pytest.fixture
def received(settings):
    with socketserver.TCPServer(("127.0.0.1", 0), SmtpHandler) as server:
        server.received = []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        settings.EMAIL_USE_TLS = False
        yield server.received
        server.shutdown()


@pytest.fixture
def administrator(db):
    user = make_user("administrator")
    user.is_superuser = True
    user.save()
    return client_for(user)


def password_page(message):
    return Client().get(re.search(r"http\S+", message.get_content())[0], follow=True).text


def test_an_invitation_and_a_reset_arrive_with_a_link_that_works(administrator, received):
    page = administrator.post(reverse("account-invite"), INVITED)
    assert "has been emailed to nurse@example.org" in page.text
    assert received[0]["To"] == "nurse@example.org" and "Núñez" in received[0].get_content()
    assert 'name="new_password1"' in password_page(received[0])

    reset = reverse("account-reset", args=[User.objects.get(username="nurse").pk])
    administrator.post(reset, {"reason_choice": "Invitation lost or expired"})
    assert ['name="new_password1"' in password_page(each) for each in received] == [False, True]


def test_the_page_says_when_the_server_refuses_the_email(administrator, received):
    page = administrator.post(reverse("account-invite"), INVITED | {"email": "unknown@example.org"})
    assert "could not be sent" in page.text and 'id="secret"' in page.text and not received
