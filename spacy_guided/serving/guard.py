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

MOST_BYTES = 10_000_000
# An oversized body is read and discarded up to this size. Otherwise a client that is still sending
# would see a broken connection, and not the refusal.
MOST_BYTES_DISCARDED = 10 * MOST_BYTES
App = Callable[[Any, Any, Any], Awaitable[None]]


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host.strip("[]")).is_loopback
    return host.lower() == "localhost"


class Guard:
    """ASGI middleware."""

    def __init__(self, app: App, secret: str | None) -> None:
        self._app, self._secret = app, secret

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        try:
            self._check_caller(request)
            _check_origin(request)
            body = await _whole_body(receive)
        except HTTPException as refusal:
            reply = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            return await reply(scope, receive, send)
        waiting = [{"type": "http.request", "body": body}]

        async def receive_again() -> Any:
            return waiting.pop() if waiting else await receive()

        await self._app(scope, receive_again, send)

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


async def _whole_body(receive: Any) -> bytes:
    parts, size, has_more = [], 0, True
    while has_more and size <= MOST_BYTES_DISCARDED:
        message = await receive()
        size += len(part := message.get("body", b""))
        parts += [part] * (size <= MOST_BYTES)
        has_more = message.get("more_body", False)
    if size > MOST_BYTES:
        raise HTTPException(413, f"The body has over {MOST_BYTES:,} bytes. Send fewer texts.")
    return b"".join(parts)
