"""The bodies of requests. Other fields, such as Label Studio's access token, are dropped."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

MOST_TEXTS = 100_000


class LabelRequest(BaseModel):
    """Give either field. doccano can fill in only `text`."""

    texts: list[str] | None = Field(None, max_length=MOST_TEXTS)
    text: str | None = None
    model_config = {"json_schema_extra": {"examples": [{"texts": ["Marie Curie moved to Paris."]}]}}


class SetupRequest(BaseModel):
    label_config: str | None = Field(None, alias="schema")


class Task(BaseModel):
    id: int | None = None
    data: dict[str, Any]


class PredictRequest(BaseModel):
    tasks: list[Task] = Field(max_length=MOST_TEXTS)
    label_config: str | None = None


class Annotation(BaseModel):
    id: int
    task: int | None = None
    result: list[dict[str, Any]] | None = None
    was_cancelled: bool = False
    ground_truth: bool = False
    updated_at: datetime | None = None


class ObjectId(BaseModel):
    id: int


class ProjectPayload(BaseModel):
    id: int | None = None
    created_at: str | None = None
    label_config: str | None = None
    total_annotations_number: int | None = None  # without the cancelled ones


class WebhookEvent(BaseModel):
    action: str
    project: ProjectPayload = ProjectPayload()
    annotation: Annotation | list[Annotation] | None = None
    task: Task | list[Task] | None = None
    # The annotations and tasks that were deleted.
    annotations: list[ObjectId] = []
    tasks: list[ObjectId] = []
