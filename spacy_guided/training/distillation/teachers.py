"""What a teacher does, and which kind of teacher `--teacher` names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import is_package

from ...errors import GuidedError, printable
from ...storage.pipelines import get_install_advice, is_pipeline_folder
from ...util.batching import batch_by_size
from ...util.pretrained import check_installed, load_config
from .pipeline_teacher import PipelineTeacher

ENGLISH_TEACHER, MULTILINGUAL_TEACHER = "FacebookAI/roberta-base", "FacebookAI/xlm-roberta-base"
SAMPLE_CHARS = 20_000
_DOWNLOAD_MEGABYTES = {ENGLISH_TEACHER: 500, MULTILINGUAL_TEACHER: 1100}


class Teacher(Protocol):
    """A model that labels raw text for a student.

    source (dict[str, str]): Its name, and its licence if it states one, for the student's meta.
    """

    source: dict[str, str]

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Return the Docs' texts with the teacher's labels, in these Docs or in new ones."""


class TrainedTeacher(Teacher, Protocol):
    """A teacher that needs no gold data.

    declared_types (set[str]): Its entity types, as far as they are known before it runs.
    """

    declared_types: set[str]


def is_pipeline(name: str) -> bool:
    """Whether `--teacher` names a spaCy pipeline, and not a transformer."""
    if Path(name).is_dir():
        return is_pipeline_folder(Path(name))
    return bool(get_install_advice(name)) or (name.isidentifier() and is_package(name))


def check_teacher(name: str | None) -> None:
    """Refuse a transformer if torch is missing, and a path that the hub would take for a name."""
    if name and is_pipeline(name):
        return
    is_hub_name = re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name or "")
    if name and not Path(name).is_dir() and (Path(name).exists() or not is_hub_name):
        raise GuidedError(printable(f"The --teacher {name} is no folder. Check its spelling."))
    check_installed("A transformer as the teacher of --unlabelled")


def load_trained_teacher(name: str, label_names: list[str] | None) -> TrainedTeacher | None:
    """Load a spaCy pipeline or a token classifier. Returns None for a plain encoder.

    label_names (list[str] | None): The names of a classifier's labels, if its config has none.
    """
    if is_pipeline(name):
        return PipelineTeacher(name)
    config = load_config(name, "teacher")
    if not any(x.endswith("ForTokenClassification") for x in config.architectures or ()):
        return None
    from .token_classifier import TokenClassifier

    return TokenClassifier(name, label_names)


def label_sample(teacher: Teacher, texts: Sequence[str], nlp: Language) -> list[Doc]:
    """Label the first texts, about SAMPLE_CHARS of them."""
    sample = next(batch_by_size(texts, SAMPLE_CHARS, len(texts)))
    return teacher.label(list(map(nlp.make_doc, sample)))


def default_teacher(lang: str) -> str:
    """Return the name of the Hugging Face encoder that is fine-tuned by default for a language."""
    return ENGLISH_TEACHER if lang == "en" else MULTILINGUAL_TEACHER


def describe_teacher(name: str) -> str:
    """Say whether the teacher is a pipeline, or is in a folder, cached, or to be downloaded."""
    if is_pipeline(name):
        return f"{name}, a spaCy pipeline"
    from huggingface_hub import try_to_load_from_cache

    if Path(name).is_dir():
        return f"{name}, from its folder"
    with suppress(ValueError):  # no valid name on the hub, which loading will report
        if isinstance(try_to_load_from_cache(name, "model.safetensors"), str):
            return f"{name}, from the Hugging Face cache"
    if "/" in name and Path(name).parent.is_dir():
        return f"{name}, which is no folder in {Path(name).parent}, so it is sought on the hub"
    size = f" ({_DOWNLOAD_MEGABYTES[name]:,} MB)" if name in _DOWNLOAD_MEGABYTES else ""
    return f"{name}, whose weights{size} will be downloaded from the Hugging Face hub"
