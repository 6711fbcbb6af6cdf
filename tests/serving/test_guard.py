import asyncio

from spacy_guided.serving import guard


def test_the_bodies_of_all_requests_share_one_limit(monkeypatch):
    monkeypatch.setattr(guard, "MAX_BUFFERED_BYTES", 10)
    statuses, messages = [], []

    async def post(size):
        async def receive():
            return {"type": "http.request", "body": size * b" "}

        async def send(message):
            statuses.append(message.get("status"))

        headers = [(b"content-type", b"application/json")]
        await guarded(
            {"type": "http", "path": "/", "method": "POST", "headers": headers}, receive, send
        )

    async def app(scope, receive, send):
        await send({"status": 200})
        if (await receive())["body"] == 6 * b" ":
            await post(5)
            await post(4)

    guarded = guard.RequestGuard(app, None, messages.append)
    for size in 6, 10:
        asyncio.run(post(size))
    assert list(filter(None, statuses)) == [200, 503, 200, 200] and "Try again" in messages[0]
