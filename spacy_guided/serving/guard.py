"""Checks on a request's secret, origin and size, made before its body is parsed."""

import hmac
import re
from base64 import b64decode
from contextlib import suppress
from ipaddress import ip_address

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import Echo, printable

MAX_BODY_BYTES = 10_000_000
# Label Studio sends every selected task in one request, with its earlier predictions.
MAX_TASKS_BODY_BYTES = 200_000_000
_BODY_LIMITS = {"/predict": MAX_TASKS_BODY_BYTES, "/webhook": MAX_TASKS_BODY_BYTES}
# The total for all requests in progress, which bounds the memory however many there are.
MAX_BUFFERED_BYTES = 3 * MAX_TASKS_BODY_BYTES
# A refused body is read and discarded up to this many times its limit. Otherwise a client that is
# still sending would see a broken connection, and not the refusal.
MAX_DISCARDED_BODY_FACTOR = 10


def is_loopback(host: str) -> bool:
    """Whether a host name or IP address refers to this machine only."""
    with suppress(ValueError):
        return ip_address(host.strip("[]")).is_loopback
    return host.lower() == "localhost"


class RequestGuard:
    """ASGI middleware that refuses requests that are unauthorised, cross-site or too large."""

    def __init__(self, app: ASGIApp, secret: str | None, echo: Echo) -> None:
        self._app, self._secret, self._echo = app, secret, echo
        self._n_buffered_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, body = Request(scope), bytearray()

        async def replay_body() -> Message:
            return pending.pop() if pending else await receive()

        try:
            self._authenticate(request)
            _check_origin(request)
            await self._read_body(body, receive, _BODY_LIMITS.get(scope["path"], MAX_BODY_BYTES))
            pending = [{"type": "http.request", "body": body}]
            await self._app(scope, replay_body, send)
        except HTTPException as refusal:
            # Label Studio shows no reply, and reports success.
            self._echo(printable(f"Refused {scope['path'][:100]}: {refusal.detail}"))
            reply = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await reply(scope, receive, send)
        except ClientDisconnect:
            pass
        finally:
            self._n_buffered_bytes -= len(body)

    async def _read_body(self, body: bytearray, receive: Receive, limit: int) -> None:
        """Read a request's body into `body`. Raises if it is over `limit` or the server's total."""
        size, has_more = 0, True
        while has_more and size <= MAX_DISCARDED_BODY_FACTOR * limit:
            if (message := await receive())["type"] == "http.disconnect":
                raise ClientDisconnect
            part, has_more = message.get("body", b""), message.get("more_body", False)
            is_complete, size = size == len(body), size + len(part)
            has_room = self._n_buffered_bytes + len(part) <= MAX_BUFFERED_BYTES
            if is_complete and has_room and size <= limit:
                body += part
                self._n_buffered_bytes += len(part)
        if size > limit:
            raise HTTPException(413, f"The body has over {limit:,} bytes. Send fewer texts.")
        if size > len(body):
            raise HTTPException(503, "Other large requests fill the server's memory. Try again.")

    def _authenticate(self, request: Request) -> None:
        """Require the secret if the server has one, and otherwise require a localhost Host."""
        if self._secret is None:
            # Against DNS rebinding: a web page can point its own domain name at this machine.
            if not is_loopback(re.sub(r":\d+$", "", request.headers.get("host", "localhost"))):
                raise HTTPException(403, "The Host is not localhost, so the server needs --secret.")
        elif not hmac.compare_digest(_extract_secret(request), self._secret.encode()):
            ways = "as a bearer token, or as the password of basic authentication"
            headers = {"WWW-Authenticate": 'Basic realm="spacy-guided"'}
            raise HTTPException(401, f"Give the secret {ways}.", headers)


def _extract_secret(request: Request) -> bytes:
    """The bearer token or basic-authentication password in a request, or empty bytes."""
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(credentials).partition(b":")[2]
    return credentials.encode("latin-1") if scheme.lower() == "bearer" else b""


def _check_origin(request: Request) -> None:
    """Refuse cross-site requests: browsers send Origin, and must ask before posting JSON."""
    headers = request.headers
    if "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host"):
        raise HTTPException(403, "Requests from web pages of another Origin are refused.")
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if request.method == "POST" and kind != "application/json":
        raise HTTPException(415, "Send JSON, with the Content-Type application/json.")
