"""Close idle connections, which uvicorn itself does only after a first response."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

IDLE_TIMEOUT_SECONDS = 10.0


class IdleTimeoutProtocol(H11Protocol):
    """An HTTP protocol that closes a connection if the client stalls before finishing a request."""

    _idle_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._restart_timer()

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._restart_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._idle_timer:
            self._idle_timer.cancel()

    def _restart_timer(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        self._idle_timer = self.loop.call_later(IDLE_TIMEOUT_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle and not self.cycle.more_body and not self.cycle.response_complete:
            self._restart_timer()  # the client is waiting for us
        else:
            self.transport.close()
