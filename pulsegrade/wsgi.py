"""The WSGI application."""

from django.core.handlers.wsgi import WSGIHandler

from pulsegrade.startup import start_django

start_django()
application = WSGIHandler()
