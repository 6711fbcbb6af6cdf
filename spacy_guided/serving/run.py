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
from ..errors import GuidedError, Say, printable
from ..storage.pipelines import import_code
from .app import Routes, make_app
from .base_pipeline import is_stand_in, record_origin
from .connections import TimedProtocol
from .guard import is_loopback
from .initial_data import add_data, read_data
from .options import SECRET_VARIABLE, ServeOptions
from .retrainer import Retrainer
from .served_model import ServedModel
from .store import AnnotationStore
from .training_process import TrainingProcess

SECONDS_TO_FINISH = 5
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
    for path in data:
        if folder and path.resolve().is_relative_to(folder.resolve()):
            raise GuidedError(printable(f"{path} is in the folder of --learn. Leave out --data."))
    secret = options.secret or os.environ.get(SECRET_VARIABLE) or None
    import_code(code)
    with ExitStack() as running:
        listener = running.enter_context(_bound(options, secret))
        served, learner = None, None
        if folder:
            given = read_data(data, reading, say) if data else None
            store = running.enter_context(closing(AnnotationStore(folder)))
            if model and is_stand_in(store, model, bool(data)):
                say(printable(f"{folder} begins from data, so {model} serves only until it learns"))
                served, model = ServedModel(model, _version_of(model), options.confidence), None
            record_origin(store, model, reading.lang, code, say)
            if given:
                add_data(given, store, say)
            served = served or _base_of(store, options.confidence)
            learner = Retrainer(
                store, TrainingProcess(folder, code), served, options.confidence, say
            )
            running.enter_context(closing(learner))
            sys.setswitchinterval(SWITCH_SECONDS)
        elif model:
            served = ServedModel(model, _version_of(model), options.confidence)
        _listen(make_app(Routes(served, learner, say), secret, say), listener, say)


def _version_of(model: str) -> str:
    """A version that changes with the model's files, so that Label Studio predicts afresh."""
    files = sorted(path for path in Path(model).rglob("*") if path.is_file())
    state = [model, *((path.name, path.stat().st_mtime_ns) for path in files)]
    return f"spacy-guided {sha256(ascii(state).encode()).hexdigest()[:10]}"


def _base_of(store: AnnotationStore, with_confidence: bool) -> ServedModel | None:
    if not (base := store.folder.base()):
        return None
    try:
        return ServedModel(base, f"spacy-guided {store.manifest.base_digest}", with_confidence)
    except Exception as error:  # spaCy raises errors of many types for a damaged file
        advice = f"To copy it again, name {store.manifest.base} before --learn."
        raise GuidedError(printable(f"{base} cannot be loaded. {advice} {error}")) from None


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
        http=TimedProtocol,
        timeout_graceful_shutdown=SECONDS_TO_FINISH,
    )
    listener.listen()
    host, port = listener.getsockname()[:2]
    say(f"Listening on http://{f'[{host}]' if ':' in host else host}:{port}")
    uvicorn.Server(config).run([listener])
