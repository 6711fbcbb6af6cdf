"""The HTTP routes: `/label`, and Label Studio's protocol for an ML backend."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import islice
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from ..errors import GuidedError, Say, printable, quote
from ..inference import label_studio
from ..inference.label_studio import Control
from ..storage.annotations import Project
from . import events
from .guard import MOST_BYTES, MOST_BYTES_OF_TASKS, RequestGuard
from .retrainer import Retrainer
from .schemas import LabelRequest, PredictRequest, SetupRequest, WebhookEvent
from .served_model import ServedModel
from .store import AnnotationStore

NO_MODEL = "spacy-guided, untrained"
N_FAULTS_TOLD = 3


class Routes:
    """The handlers. Those that are not `async` run in threads, so `/health` never waits for one."""

    def __init__(self, model: ServedModel | None, learner: Retrainer | None, say: Say) -> None:
        self._fixed, self._learner, self._say = model, learner, say
        self._last_config: str | None = None
        self._told: set[str] = set()
        self._differences: dict[Project, int] = {}

    @property
    def _model(self) -> ServedModel | None:
        return self._learner.model if self._learner else self._fixed

    async def health(self) -> dict[str, Any]:
        """Which pipeline is served, and whether a newer one is being trained."""
        state: dict[str, Any] = {"status": "UP", "model_version": _version(self._model)}
        if learner := self._learner:
            state["annotations"] = learner.store.annotations.count()
            state["missed"] = sum(map(abs, list(self._differences.values())))
            state |= {"training": learner.is_busy, "error": learner.error}
        return state

    def label(self, body: LabelRequest) -> Response:
        """An array of the records that `spacy-guided label` writes as JSON Lines."""
        if (body.texts is None) == (body.text is None):
            raise GuidedError("Give either 'texts', a list of texts, or 'text'.")
        if not (model := self._model):
            raise HTTPException(503, "Nothing has been learnt yet.")
        texts = body.texts or [] if body.text is None else [body.text]
        return Response(model.records(texts), media_type="application/json")

    async def setup(self, body: SetupRequest) -> dict[str, str]:
        """Label Studio calls this before each batch, and asks again if the version is new."""
        if body.label_config is not None:
            controls = self._controls(body.label_config)
            if not any(control.choices_field for control in controls):  # or each task has its own
                self._tell_of_missing_types(controls)
        return {"model_version": _version(self._model)}

    def predict(self, body: PredictRequest) -> Response:
        """Label Studio's predictions for its tasks."""
        controls, model = self._controls(body.label_config), self._model
        texts = [control.text_in(task.data) for task in body.tasks for control in controls]
        of_texts = [control.for_task(task.data) for task in body.tasks for control in controls]
        for field in {x.choices_field for x in of_texts if x.choices_field and not x.choices}:
            self._tell_once(
                f"A task lists no labels in {quote(field)}, so it gets no prediction. Give each "
                f'task a list such as [{{"value": "PER"}}] there.'
            )
        if of_texts and any(control.choices_field for control in controls):
            self._tell_of_missing_types(of_texts)
        found = iter(model.regions(texts, of_texts) if model else ())
        by_task = ([x for own in islice(found, len(controls)) for x in own] for _ in body.tasks)
        results = [label_studio.prediction(regions, _version(model)) for regions in by_task]
        return JSONResponse({"results": results})

    def webhook(self, body: WebhookEvent) -> dict[str, bool]:
        """Label Studio's events. With --learn, an annotation is on disk before the reply."""
        if not (learner := self._learner):
            return {"stored": False}
        if body.action in events.WRITES:
            entries = events.writes(body, self._controls(body.project.label_config))
        else:
            entries = events.deletions(body)
        has_changed = learner.store.add(entries)
        if has_changed or body.action == "START_TRAINING":
            learner.wake()
        if has_changed or not entries:  # a resent event has an outdated total
            self._compare_totals(body, learner.store)
        return {"stored": has_changed}

    def _compare_totals(self, event: WebhookEvent, store: AnnotationStore) -> None:
        """Report the events that were missed. Label Studio never sends one a second time."""
        if (total := event.project.total_annotations_number) is None:
            return
        project = Project(event.project.id, event.project.created_at)
        count = store.count(project)
        previous, self._differences[project] = self._differences.get(project, 0), total - count
        if total - count == previous:
            return
        counts = f"Project {project.id} has {total:,} annotations, and {store.path} has {count:,}."
        if total > count:
            advice = (
                f"To catch up with the {total - count:,} that the server missed, export the "
                f"project as JSON, and start the server again with --data and that file."
            )
        elif total < count:
            advice = (
                "Some may have been deleted while the server was down. To drop them, export the "
                "project as JSON, and give that as --data with a new folder for --learn."
            )
        else:
            advice = "Nothing is missing."
        self._say(printable(f"{counts} {advice}"))

    def _controls(self, config: str | None) -> list[Control]:
        if (config := self._last_config if config is None else config) is None:
            raise GuidedError("The request has no labelling config, and /setup has given none.")
        controls = label_studio.controls_in(config)
        self._last_config = config
        return controls

    def _tell_of_missing_types(self, controls: Sequence[Control]) -> None:
        for label in self._model.types if self._model else ():
            if not any(control.value_for(label) for control in controls):
                self._tell_once(f"The labelling config has no {label}, so none is predicted.")

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._say(printable(message))

    async def refuse(self, request: Request, error: Exception) -> Response:
        """Reply with a failed request's cause, and print it, as Label Studio shows no reply."""
        status, cause = 422, str(error)
        if isinstance(error, RequestValidationError):
            cause = " ".join(map(_fault, error.errors()[:N_FAULTS_TOLD]))
        elif isinstance(error, OSError):
            status, cause = 507, f"The annotation could not be stored: {error.strerror}."
        self._say(printable(f"Refused {request.url.path}: {cause}"))
        return JSONResponse({"detail": printable(cause)}, status)


def _version(model: ServedModel | None) -> str:
    return model.version if model else NO_MODEL


def _fault(fault: Any) -> str:
    """A validation error in words, without the input, which may hold an access token."""
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}."


def make_app(routes: Routes, secret: str | None, say: Say) -> FastAPI:
    app = FastAPI(
        title="spacy-guided",
        version=version("spacy-guided"),
        description=f"A body is JSON of at most {MOST_BYTES:,} bytes, or {MOST_BYTES_OF_TASKS:,} "
        f"for /predict and /webhook.",
        redoc_url=None,
    )
    app.add_middleware(RequestGuard, secret=secret, say=say)
    app.get("/health")(routes.health)
    app.post("/label")(routes.label)
    for route in routes.setup, routes.predict, routes.webhook:
        app.post(f"/{route.__name__}", tags=["Label Studio"])(route)
    for kind in GuidedError, RequestValidationError, OSError:
        app.add_exception_handler(kind, routes.refuse)
    return app
