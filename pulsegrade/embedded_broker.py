"""kombu's SQLite transport, made quick to answer and kept from growing for ever."""

from typing import Any

from kombu.transport import sqlalchemy
from sqlalchemy import Engine, event


class Channel(sqlalchemy.Channel):
    def _engine_from_config(self) -> Engine:
        engine = super()._engine_from_config()
        event.listen(engine, "connect", _configure)
        return engine

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        message = super()._get(queue)
        delivered = self.session.query(self.message_cls).filter_by(visible=False)
        delivered.delete(synchronize_session=False)
        self.session.commit()
        return message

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
    Channel = Channel
    polling_interval = 0.2
