"""kombu's SQLite transport, made quick to answer and kept from growing for ever."""

from queue import Empty
from typing import Any

from django.conf import settings
from kombu.transport import sqlalchemy
from kombu.utils.json import loads
from sqlalchemy import URL, Engine, create_engine, event, text

_OLDEST = text(
    "SELECT id, payload FROM kombu_message"
    " WHERE queue_id = (SELECT id FROM kombu_queue WHERE name = :queue) ORDER BY id LIMIT 1"
)
_TAKE = text("DELETE FROM kombu_message WHERE id = :id")


class EmbeddedChannel(sqlalchemy.Channel):
    def _engine_from_config(self) -> Engine:
        path = str(settings.PULSEGRADE_HOME / "broker.sqlite3")
        engine = create_engine(URL.create("sqlite", database=path), max_overflow=-1)
        event.listen(engine, "connect", _configure)
        return engine

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """Whoever deletes a message has it. kombu would sort the backlog under the write lock."""
        try:
            while oldest := self.session.execute(_OLDEST, {"queue": queue}).first():
                if self.session.execute(_TAKE, oldest._asdict()).rowcount:
                    return loads(oldest.payload)
            raise Empty
        finally:
            self.session.commit()

    def close(self) -> None:
        """kombu leaves the session open, which would use up the pool of connections."""
        try:
            super().close()
        finally:
            if self._session is not None:
                self._session.close()


def _configure(connection: Any, record: object) -> None:
    # A power cut may cost the last messages, which the sweep sends again.
    connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL")


class Transport(sqlalchemy.Transport):
    Channel = EmbeddedChannel
    polling_interval = 0.2
