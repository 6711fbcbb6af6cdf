"""The whole of one `serve` run."""

import os
import socket
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from hashlib import sha256
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from ..corpora.options import ReadOptions
from ..errors import GuidedError, printable
from ..labelling.writers.base import Say
from ..storage.pipelines import import_code
from ..training import narration
from ..training.options import TrainOptions
from ..training.request import Request
from ..training.starting import read_corpus
from .app import Routes, make_app
from .guard import is_loopback
from .learning import Learner
from .model import Model
from .options import SECRET_VARIABLE, ServeOptions
from .store import Store
from .trainer import Trainer

MOST_CONNECTIONS, SECONDS_TO_FINISH = 200, 5
# A new pipeline is loaded in a thread, which must hand the GIL to a prediction at once.
SWITCH_SECONDS = 0.0002


def serve(
    model: str | None,
    folder: Path | None,
    data: Sequence[Path],
    code: Path | None,
    options: ServeOptions,
    reading: ReadOptions,
    say: Say,
) -> None:
    if not model and not folder:
        raise GuidedError("Name a pipeline to serve, or give --learn to begin from nothing.")
    if data and not folder:
        raise GuidedError("--data is what --learn begins from. Give --learn a folder.")
    secret = options.secret or os.environ.get(SECRET_VARIABLE) or None
    import_code(code)
    with ExitStack() as running:
        listener = running.enter_context(_bound(options, secret))
        if model and folder and Path(model).resolve().is_relative_to(folder.resolve()):
            model = None  # the model is the one that this folder learnt last time
        first = Model(model, _version_of(model), options.confidence) if model else None
        learner = None
        if folder:
            store = _store(folder, data, reading, say)
            trainer = Trainer(None if store.start else model, reading.lang, code)
            learner = Learner(store, trainer, first, options.confidence, say)
            running.enter_context(closing(learner))
            sys.setswitchinterval(SWITCH_SECONDS)
        _listen(make_app(Routes(first, learner, say), secret), listener, say)


def _version_of(model: str) -> str:
    """A version that changes with the model's files, so that Label Studio predicts afresh."""
    files = sorted(path for path in Path(model).rglob("*") if path.is_file())
    state = [model, *((path.name, path.stat().st_mtime_ns) for path in files)]
    return f"spacy-guided {sha256(ascii(state).encode()).hexdigest()[:10]}"


def _store(folder: Path, data: Sequence[Path], reading: ReadOptions, say: Say) -> Store:
    for path in (path for path in data if path.resolve().is_relative_to(folder.resolve())):
        raise GuidedError(printable(f"{path} is in the folder of --learn. Leave out --data."))
    corpus = data and read_corpus(Request(data, None, None, None, TrainOptions(), reading, say))
    store = Store(folder)
    if corpus:
        warnings = (("Warning", line) for line in corpus.training.findings.warnings())
        narration.Narrator(say).tell([*narration.of_data(corpus), *warnings])
        store.begin_from(corpus.training.docs)
    return store


def _bound(options: ServeOptions, secret: str | None) -> socket.socket:
    if not secret and not is_loopback(options.host):
        raise GuidedError(
            printable(
                f"Other machines may reach {options.host}, so it needs a secret. Set the variable "
                f"{SECRET_VARIABLE}, or give --secret."
            )
        )
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    # asyncio sends a reply without delay only if the socket names its protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        listener.bind((options.host.strip("[]"), options.port))
    except OSError as error:
        listener.close()
        place = f"{options.host}, port {options.port}"
        raise GuidedError(printable(f"Cannot listen on {place}: {error.strerror}.")) from None
    return listener


def _listen(app: FastAPI, listener: socket.socket, say: Say) -> None:
    config = uvicorn.Config(
        app,
        log_level="warning",
        ws="none",
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=SECONDS_TO_FINISH,
    )
    listener.listen()
    host, port = listener.getsockname()[:2]
    say(f"Listening on http://{f'[{host}]' if ':' in host else host}:{port}")
    uvicorn.Server(config).run([listener])
