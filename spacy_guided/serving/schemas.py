"""Pydantic schemas of request bodies. Other fields, such as access tokens, are dropped."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

MAX_TEXTS_PER_REQUEST = 100_000


class LabelRequest(BaseModel):
    """The body of a /label request: either `texts` or `text`. doccano can send only `text`."""

    texts: list[str] | None = Field(None, max_length=MAX_TEXTS_PER_REQUEST)
    text: str | None = None
    model_config = {"json_schema_extra": {"examples": [{"texts": ["Marie Curie moved to Paris."]}]}}


class SetupRequest(BaseModel):
    """The body of Label Studio's /setup request, with the project's labelling config."""

    label_config: str | None = Field(None, alias="schema")


class Task(BaseModel):
    """A Label Studio task: one item to annotate, whose `data` holds its text."""

    id: int | None = None
    data: dict[str, Any]


class PredictRequest(BaseModel):
    """The body of Label Studio's /predict request: the tasks and their labelling config."""

    tasks: list[Task] = Field(max_length=MAX_TEXTS_PER_REQUEST)
    label_config: str | None = None


class Annotation(BaseModel):
    """One annotator's labels for a Label Studio task."""

    id: int
    task: int | None = None
    result: list[dict[str, Any]] | None = None
    was_cancelled: bool = False
    ground_truth: bool = False
    updated_at: datetime | None = None


class ObjectId(BaseModel):
    """The id of a Label Studio annotation or task that an event deletes."""

    id: int


class ProjectPayload(BaseModel):
    """The Label Studio project that a webhook event belongs to."""

    id: int | None = None
    created_at: str | None = None
    label_config: str | None = None
    total_annotations_number: int | None = None  # without the cancelled ones


class WebhookEvent(BaseModel):
    """A Label Studio webhook event, such as the creation or deletion of an annotation."""

    action: str
    project: ProjectPayload = ProjectPayload()
    annotation: Annotation | list[Annotation] | None = None
    task: Task | list[Task] | None = None
    # The annotations and tasks that were deleted.
    annotations: list[ObjectId] = []
    tasks: list[ObjectId] = []
