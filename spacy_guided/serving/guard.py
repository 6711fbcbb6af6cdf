"""What a request must pass before its body is parsed."""

import hmac
import re
from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from ..errors import Say, printable

MOST_BYTES = 10_000_000
# Label Studio sends every selected task in one request, with its earlier predictions.
MOST_BYTES_OF_TASKS = 200_000_000
_LIMITS = {"/predict": MOST_BYTES_OF_TASKS, "/webhook": MOST_BYTES_OF_TASKS}
# Of all the requests that are being served. It bounds the memory, whatever their number.
MOST_BYTES_AT_ONCE = 3 * MOST_BYTES_OF_TASKS
# A refused body is read and discarded up to this many times its limit. Otherwise a client that is
# still sending would see a broken connection, and not the refusal.
LIMITS_DISCARDED = 10
App = Callable[[Any, Any, Any], Awaitable[None]]


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host.strip("[]")).is_loopback
    return host.lower() == "localhost"


class RequestGuard:
    """ASGI middleware."""

    def __init__(self, app: App, secret: str | None, say: Say) -> None:
        self._app, self._secret, self._say = app, secret, say
        self._n_bytes_held = 0

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, body = Request(scope), bytearray()

        async def receive_again() -> Any:
            return waiting.pop() if waiting else await receive()

        try:
            self._check_caller(request)
            _check_origin(request)
            await self._read_into(body, receive, _LIMITS.get(scope["path"], MOST_BYTES))
            waiting = [{"type": "http.request", "body": body}]
            await self._app(scope, receive_again, send)
        except HTTPException as refusal:
            # Label Studio shows no reply, and reports success.
            self._say(printable(f"Refused {scope['path'][:100]}: {refusal.detail}"))
            reply = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await reply(scope, receive, send)
        except ClientDisconnect:
            pass
        finally:
            self._n_bytes_held -= len(body)

    async def _read_into(self, body: bytearray, receive: Any, limit: int) -> None:
        size, has_more = 0, True
        while has_more and size <= LIMITS_DISCARDED * limit:
            if (message := await receive())["type"] == "http.disconnect":
                raise ClientDisconnect
            part, has_more = message.get("body", b""), message.get("more_body", False)
            is_whole_so_far, size = size == len(body), size + len(part)
            has_room = self._n_bytes_held + len(part) <= MOST_BYTES_AT_ONCE
            if is_whole_so_far and has_room and size <= limit:
                body += part
                self._n_bytes_held += len(part)
        if size > limit:
            raise HTTPException(413, f"The body has over {limit:,} bytes. Send fewer texts.")
        if size > len(body):
            raise HTTPException(503, "Other large requests fill the server's memory. Try again.")

    def _check_caller(self, request: Request) -> None:
        if self._secret is None:
            # Against DNS rebinding: a web page can point its own domain name at this machine.
            if not is_loopback(re.sub(r":\d+$", "", request.headers.get("host", "localhost"))):
                raise HTTPException(403, "The Host is not localhost, so the server needs --secret.")
        elif not hmac.compare_digest(_secret_in(request), self._secret.encode()):
            advice = (
                "Give the secret as a bearer token, or as the password of basic authentication."
            )
            raise HTTPException(401, advice, {"WWW-Authenticate": 'Basic realm="spacy-guided"'})


def _secret_in(request: Request) -> bytes:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given).partition(b":")[2]
    return given.encode("latin-1") if scheme.lower() == "bearer" else b""


def _check_origin(request: Request) -> None:
    """Refuse cross-site requests: browsers send Origin, and must ask before posting JSON."""
    headers = request.headers
    if "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host"):
        raise HTTPException(403, "Requests from web pages of another Origin are refused.")
    kind = headers.get("content-type", "").partition(";")[0].strip().lower()
    if request.method == "POST" and kind != "application/json":
        raise HTTPException(415, "Send JSON, with the Content-Type application/json.")
