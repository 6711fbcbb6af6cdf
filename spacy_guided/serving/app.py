"""The HTTP routes: `/label`, and Label Studio's protocol for an ML backend."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import chain, islice
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from ..errors import Echo, GuidedError, printable, quote
from ..inference.label_studio import LabelsControl, make_prediction, parse_controls
from ..storage.annotations import Project
from . import events
from .guard import MAX_BODY_BYTES, MAX_TASKS_BODY_BYTES, RequestGuard
from .retrainer import Retrainer
from .schemas import LabelRequest, PredictRequest, SetupRequest, WebhookEvent
from .served_model import ServedModel
from .store import AnnotationStore

UNTRAINED_VERSION = "spacy-guided, untrained"
MAX_VALIDATION_ERRORS = 3


class Routes:
    """The server's request handlers.

    Handlers that are not `async` run in threads, so `/health` never waits for them.
    """

    def __init__(self, model: ServedModel | None, retrainer: Retrainer | None, echo: Echo) -> None:
        self._static_model, self._retrainer, self._echo = model, retrainer, echo
        self._last_config: str | None = None
        self._warnings_shown: set[str] = set()
        self._missed_by_project: dict[Project, int] = {}

    @property
    def _model(self) -> ServedModel | None:
        return self._retrainer.model if self._retrainer else self._static_model

    async def health(self) -> dict[str, Any]:
        """Report which pipeline version is served, and whether a newer one is being trained."""
        state: dict[str, Any] = {"status": "UP", "model_version": _model_version(self._model)}
        if retrainer := self._retrainer:
            state["annotations"] = retrainer.store.annotations.count()
            state["missed"] = sum(map(abs, list(self._missed_by_project.values())))
            state |= {"training": retrainer.is_busy, "error": retrainer.error}
        return state

    def label(self, body: LabelRequest) -> Response:
        """Label texts. Returns an array of the records that `spacy-guided label` writes."""
        if (body.texts is None) == (body.text is None):
            raise GuidedError("Give either 'texts', a list of texts, or 'text'.")
        if not (model := self._model):
            raise HTTPException(503, "Nothing has been learnt yet.")
        texts = (body.texts or []) if body.text is None else [body.text]
        return Response(model.label_as_json(texts), media_type="application/json")

    async def setup(self, body: SetupRequest) -> dict[str, str]:
        """Take Label Studio's labelling config, and return the model version.

        Label Studio calls this before each batch, and predicts again if the version is new.
        """
        if body.label_config is not None:
            controls = self._get_controls(body.label_config)
            if not any(control.choices_field for control in controls):  # else tasks list labels
                self._warn_of_missing_labels(controls)
        return {"model_version": _model_version(self._model)}

    def predict(self, body: PredictRequest) -> Response:
        """Predict the spans of Label Studio tasks."""
        controls, model = self._get_controls(body.label_config), self._model
        texts = [control.task_text(task.data) for task in body.tasks for control in controls]
        task_controls = [control.for_task(task.data) for task in body.tasks for control in controls]
        for field in {x.choices_field for x in task_controls if x.choices_field and not x.choices}:
            self._warn_once(
                f"A task lists no labels in {quote(field)}, so it gets no prediction. Give each "
                f'task a list such as [{{"value": "PER"}}] there.'
            )
        if task_controls and any(control.choices_field for control in controls):
            self._warn_of_missing_labels(task_controls)
        by_text = iter(model.predict_regions(texts, task_controls) if model else ())
        by_task = (list(chain(*islice(by_text, len(controls)))) for _ in body.tasks)
        results = [make_prediction(regions, _model_version(model)) for regions in by_task]
        return JSONResponse({"results": results})

    def webhook(self, body: WebhookEvent) -> dict[str, bool]:
        """Receive a Label Studio event. With --learn, an annotation is on disk before the reply."""
        if not (retrainer := self._retrainer):
            return {"stored": False}
        if body.action in events.WRITE_ACTIONS:
            entries = events.annotation_entries(body, self._get_controls(body.project.label_config))
        else:
            entries = events.deletion_entries(body)
        has_changed = retrainer.store.add(entries)
        if has_changed or body.action == "START_TRAINING":
            retrainer.request_training()
        if has_changed or not entries:  # a resent event has an outdated total
            self._report_missed_events(body, retrainer.store)
        return {"stored": has_changed}

    def _report_missed_events(self, event: WebhookEvent, store: AnnotationStore) -> None:
        """Warn if Label Studio's annotation count differs from ours, as it never resends events."""
        if (total := event.project.total_annotations_number) is None:
            return
        project = Project(event.project.id, event.project.created_at)
        count = store.count(project)
        if total - count == self._missed_by_project.get(project, 0):
            return
        self._missed_by_project[project] = total - count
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
        self._echo(printable(f"{counts} {advice}"))

    def _get_controls(self, config: str | None) -> list[LabelsControl]:
        """Parse a request's labelling config, or reuse the last config if the request has none."""
        config = self._last_config if config is None else config
        if config is None:
            raise GuidedError("The request has no labelling config, and /setup has given none.")
        controls = parse_controls(config)
        self._last_config = config
        return controls

    def _warn_of_missing_labels(self, controls: Sequence[LabelsControl]) -> None:
        if not (model := self._model):
            return
        for label in model.types:
            if not any(control.value_for(label) for control in controls):
                self._warn_once(f"The labelling config has no {label}, so none is predicted.")

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings_shown:
            self._warnings_shown.add(message)
            self._echo(printable(message))

    async def handle_error(self, request: Request, error: Exception) -> Response:
        """Reply with a failed request's cause, and print it, as Label Studio shows no reply."""
        status, cause = 422, str(error)
        if isinstance(error, RequestValidationError):
            cause = " ".join(map(_format_validation_error, error.errors()[:MAX_VALIDATION_ERRORS]))
        elif isinstance(error, OSError):
            status, cause = 507, f"The annotation could not be stored: {error.strerror}."
        self._echo(printable(f"Refused {request.url.path}: {cause}"))
        return JSONResponse({"detail": printable(cause)}, status)


def _model_version(model: ServedModel | None) -> str:
    return model.version if model else UNTRAINED_VERSION


def _format_validation_error(error: Mapping[str, Any]) -> str:
    """Describe a pydantic error without its input, which may hold an access token."""
    return f"{'.'.join(map(str, error['loc']))}: {error['msg']}."


def make_app(routes: Routes, secret: str | None, echo: Echo) -> FastAPI:
    """Build the FastAPI app. If there is a `secret`, every request must give it."""
    app = FastAPI(
        title="spacy-guided",
        version=version("spacy-guided"),
        description=f"A body is JSON of at most {MAX_BODY_BYTES:,} bytes, or "
        f"{MAX_TASKS_BODY_BYTES:,} for /predict and /webhook.",
        redoc_url=None,
    )
    app.add_middleware(RequestGuard, secret=secret, echo=echo)
    app.get("/health")(routes.health)
    app.post("/label")(routes.label)
    for route in routes.setup, routes.predict, routes.webhook:
        app.post(f"/{route.__name__}", tags=["Label Studio"])(route)
    for kind in GuidedError, RequestValidationError, OSError:
        app.add_exception_handler(kind, routes.handle_error)
    return app
