"""The HTTP routes: `/label`, and Label Studio's protocol for an ML backend."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import islice
from threading import Lock
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from ..errors import GuidedError, printable
from ..labelling import label_studio
from ..labelling.label_studio import Control
from ..labelling.writers.base import Say
from . import events
from .guard import MOST_BYTES, Guard
from .learning import Learner
from .messages import Event, Setup, Tasks, Texts
from .model import Model

NO_MODEL = "spacy-guided, untrained"
N_FAULTS_TOLD = 3


class Routes:
    """The handlers. Those that are not `async` run in threads, so `/health` never waits for one."""

    def __init__(self, model: Model | None, learner: Learner | None, say: Say) -> None:
        self._fixed, self._learner, self._say = model, learner, say
        self._last_config: str | None = None
        self._told: set[str] = set()
        self._writing = Lock()

    @property
    def _model(self) -> Model | None:
        return self._learner.model if self._learner else self._fixed

    async def health(self) -> dict[str, Any]:
        """Which pipeline is served, and whether a newer one is being trained."""
        state: dict[str, Any] = {"status": "UP", "model_version": _version(self._model)}
        if learner := self._learner:
            count = len(learner.store.annotations)
            state |= {"annotations": count, "training": learner.is_busy, "error": learner.error}
        return state

    def label(self, body: Texts) -> Response:
        """An array of the records that `spacy-guided label` writes as JSON Lines."""
        if (body.texts is None) == (body.text is None):
            raise GuidedError("Give either 'texts', a list of texts, or 'text'.")
        if not (model := self._model):
            raise HTTPException(503, "Nothing has been learnt yet.")
        texts = body.texts or [] if body.text is None else [body.text]
        return Response(model.records(texts), media_type="application/json")

    async def setup(self, body: Setup) -> dict[str, str]:
        """Label Studio calls this before each batch, and asks again if the version is new."""
        if body.label_config is not None:
            self._tell_of_missing_types(self._controls(body.label_config))
        return {"model_version": _version(self._model)}

    def predict(self, body: Tasks) -> Response:
        """Label Studio's predictions for its tasks."""
        controls, model = self._controls(body.label_config), self._model
        texts = [control.text_in(task.data) for task in body.tasks for control in controls]
        found = iter(model.regions(texts, len(body.tasks) * controls) if model else ())
        by_task = ([x for own in islice(found, len(controls)) for x in own] for _ in body.tasks)
        results = [label_studio.prediction(regions, _version(model)) for regions in by_task]
        return JSONResponse({"results": results})

    def webhook(self, body: Event) -> dict[str, bool]:
        """Label Studio's events. With --learn, an annotation is on disk before the reply."""
        if not (learner := self._learner):
            return {"stored": False}
        with self._writing:
            if body.action in events.WRITES:
                controls = self._controls(body.project.label_config)
                has_changed = events.write(body, controls, learner.store)
            else:
                has_changed = events.delete(body, learner.store)
        if has_changed or body.action == "START_TRAINING":
            learner.wake()
        return {"stored": has_changed}

    def _controls(self, config: str | None) -> list[Control]:
        if (config := self._last_config if config is None else config) is None:
            raise GuidedError("The request has no labelling config, and /setup has given none.")
        controls = label_studio.controls_in(config)
        self._last_config = config
        return controls

    def _tell_of_missing_types(self, controls: Sequence[Control]) -> None:
        for label in self._model.types if self._model else ():
            if label not in self._told and not any(own.value_for(label) for own in controls):
                self._told.add(label)
                self._say(printable(f"The labelling config has no {label}, so none is predicted."))

    async def refuse(self, request: Request, error: Exception) -> Response:
        """Reply with a failed request's cause, and print it, as Label Studio shows no reply."""
        status, cause = 422, str(error)
        if isinstance(error, RequestValidationError):
            cause = " ".join(map(_fault, error.errors()[:N_FAULTS_TOLD]))
        elif isinstance(error, OSError):
            status, cause = 507, f"The annotation could not be stored: {error.strerror}."
        self._say(printable(f"Refused {request.url.path}: {cause}"))
        return JSONResponse({"detail": printable(cause)}, status)


def _version(model: Model | None) -> str:
    return model.version if model else NO_MODEL


def _fault(fault: Any) -> str:
    """A validation error in words, without the input, which may hold an access token."""
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}."


def make_app(routes: Routes, secret: str | None) -> FastAPI:
    app = FastAPI(
        title="spacy-guided",
        version=version("spacy-guided"),
        description=f"A body is JSON of at most {MOST_BYTES:,} bytes.",
        redoc_url=None,
    )
    app.add_middleware(Guard, secret=secret)
    app.get("/health")(routes.health)
    app.post("/label")(routes.label)
    for route in routes.setup, routes.predict, routes.webhook:
        app.post(f"/{route.__name__}", tags=["Label Studio"])(route)
    for kind in GuidedError, RequestValidationError, OSError:
        app.add_exception_handler(kind, routes.refuse)
    return app
