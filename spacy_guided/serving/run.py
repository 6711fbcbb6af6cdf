"""Run the `serve` command: load the pipeline, open the store, and start the HTTP server."""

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
from ..errors import Echo, GuidedError, printable
from ..storage.pipelines import import_code
from .app import Routes, make_app
from .base_pipeline import is_placeholder_model, update_manifest
from .connections import IdleTimeoutProtocol
from .guard import is_loopback
from .initial_data import add_initial_data, read_initial_data
from .options import SECRET_VARIABLE, ServeOptions
from .retrainer import Retrainer
from .served_model import ServedModel
from .store import AnnotationStore
from .training_process import TrainingProcess

SHUTDOWN_TIMEOUT_SECONDS = 5
# A new pipeline is loaded in a thread, which must hand the GIL to a prediction at once.
GIL_SWITCH_SECONDS = 0.0002


def serve(
    model: str | None,
    folder: Path | None,
    data: Sequence[Path],
    code: Path | None,
    options: ServeOptions,
    read_options: ReadOptions,
    echo: Echo,
) -> None:
    """Serve a pipeline over HTTP until the process is stopped.

    model (str | None): The pipeline to serve, or to continue training from.
    folder (Path | None): The folder of --learn, for the annotations and the retrained pipeline.
    data (Sequence[Path]): Labelled files to add to that folder.
    code (Path | None): A Python file to import before any pipeline is loaded.
    options (ServeOptions): The server's options.
    read_options (ReadOptions): How to read the labelled files.
    echo (Echo): Shows a message to the user.
    """
    if not model and not folder:
        raise GuidedError("Name a pipeline to serve, or give --learn to begin from nothing.")
    if data and not folder:
        raise GuidedError("--data is what --learn begins from. Give --learn a folder.")
    for path in data:
        if folder and path.resolve().is_relative_to(folder.resolve()):
            raise GuidedError(printable(f"{path} is in the folder of --learn. Leave out --data."))
    secret = options.secret or os.environ.get(SECRET_VARIABLE) or None
    import_code(code)
    with ExitStack() as stack:
        listener = stack.enter_context(_bind_socket(options, secret))
        served, retrainer = None, None
        if folder:
            initial = read_initial_data(data, read_options, echo) if data else None
            store = stack.enter_context(closing(AnnotationStore(folder)))
            if model and is_placeholder_model(store, model, bool(data)):
                echo(
                    printable(f"{folder} begins from data, so {model} serves only until it learns")
                )
                served, model = _load_named_model(model, options.confidence), None
            update_manifest(store, model, read_options.lang, code, echo)
            if initial:
                add_initial_data(initial, store, echo)
            served = served or _load_base_model(store, options.confidence)
            process = TrainingProcess(folder, code)
            retrainer = Retrainer(store, process, served, options.confidence, echo)
            stack.enter_context(closing(retrainer))
            sys.setswitchinterval(GIL_SWITCH_SECONDS)
        elif model:
            served = _load_named_model(model, options.confidence)
        _run_server(make_app(Routes(served, retrainer, echo), secret, echo), listener, echo)


def _load_named_model(model: str, with_confidence: bool) -> ServedModel:
    """Load a pipeline, with a version that changes with its files so Label Studio predicts anew."""
    files = sorted(path for path in Path(model).rglob("*") if path.is_file())
    state = [model, *((path.name, path.stat().st_mtime_ns) for path in files)]
    version = f"spacy-guided {sha256(ascii(state).encode()).hexdigest()[:10]}"
    return ServedModel(model, version, with_confidence)


def _load_base_model(store: AnnotationStore, with_confidence: bool) -> ServedModel | None:
    if not (base := store.folder.base()):
        return None
    try:
        return ServedModel(base, f"spacy-guided {store.manifest.base_digest}", with_confidence)
    except Exception as error:  # spaCy raises errors of many types for a damaged file
        advice = f"To copy it again, name {store.manifest.base} before --learn."
        raise GuidedError(printable(f"{base} cannot be loaded. {advice} {error}")) from None


def _bind_socket(options: ServeOptions, secret: str | None) -> socket.socket:
    """Bind the server's socket. A host that other machines can reach requires a secret."""
    if not secret and not is_loopback(options.host):
        problem = f"Other machines may reach {options.host}, so it needs a secret."
        advice = f"Set the variable {SECRET_VARIABLE}, or give --secret."
        raise GuidedError(printable(f"{problem} {advice}"))
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    # asyncio sets TCP_NODELAY only on a socket that names its protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        listener.bind((options.host.strip("[]"), options.port))
    except OSError as error:
        listener.close()
        place = f"{options.host}, port {options.port}"
        raise GuidedError(printable(f"Cannot listen on {place}: {error.strerror}.")) from None
    return listener


def _run_server(app: FastAPI, listener: socket.socket, echo: Echo) -> None:
    config = uvicorn.Config(
        app,
        log_level="warning",
        ws="none",
        http=IdleTimeoutProtocol,
        timeout_graceful_shutdown=SHUTDOWN_TIMEOUT_SECONDS,
    )
    listener.listen()
    host, port = listener.getsockname()[:2]
    echo(f"Listening on http://{f'[{host}]' if ':' in host else host}:{port}")
    uvicorn.Server(config).run([listener])
