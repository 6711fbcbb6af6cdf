"""Pseudo-labelling raw text with a teacher, in cached batches so that a run can resume."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import srsly
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from tqdm import tqdm

from ...annotation.layers import ENTITIES, GROUP_LAYERS
from ...storage.files import write_atomic
from ...tokenization.detokenization import text_of
from ...util.batching import batch_by_size
from ..reading.corpus import docs_to_bytes
from ..saving.folder import TEACHER_CACHE_DIR
from .teachers import Teacher
from .unlabelled_pool import estimate_n_tokens

CHARS_PER_CACHE_FILE = 50_000
TEACHER_USER_DATA_KEY = "model_labelled_by"


@contextmanager
def cache_folder(output: Path | None) -> Iterator[Path]:
    """Yield the folder for a teacher's work, which is deleted unless the block ends in an error."""
    with ExitStack() as cleanup:
        folder = (output or Path(cleanup.enter_context(TemporaryDirectory()))) / TEACHER_CACHE_DIR
        yield folder
        shutil.rmtree(folder, ignore_errors=True)


class TeacherCache:
    """The files of one teacher. Those of any other teacher in the folder are deleted.

    identity (Any): All that the teacher's labels depend on, as data that msgpack takes.
    """

    def __init__(self, folder: Path, identity: Any) -> None:
        self._folder, self._key = folder, _short_hash(identity)
        for stale in (x for x in folder.glob("*") if not x.name.startswith(self._key)):
            stale.unlink()

    @classmethod
    def of_trained(cls, folder: Path, name: str, settings: Any) -> "TeacherCache":
        """Return the cache of a teacher that is used as it is. Its own folder may have changed."""
        files = sorted(filter(Path.is_file, Path(name).rglob("*"))) if Path(name).is_dir() else []
        return cls(folder, [name, settings, [file.stat().st_mtime_ns for file in files]])

    def path(self, name: str) -> Path:
        return self._folder / f"{self._key}-{name}"


def pseudo_label(
    teacher: Teacher, cache: TeacherCache, texts: Sequence[str], nlp: Language, deadline: float
) -> list[Doc]:
    """Label texts in order with the teacher, until `time.monotonic()` passes the deadline."""
    docs: list[Doc] = []
    total = sum(map(estimate_n_tokens, texts))
    with tqdm(desc="Labelling", total=total, unit=" tokens", leave=False, disable=None) as bar:
        for batch in batch_by_size(texts, CHARS_PER_CACHE_FILE, len(texts)):
            file = cache.path(_short_hash(batch))
            if not file.exists():
                if docs and time.monotonic() > deadline:
                    break
                write_atomic(file, docs_to_bytes(_label_batch(teacher, batch, nlp)))
            docs += DocBin(store_user_data=True).from_disk(file).get_docs(nlp.vocab)
            bar.update(sum(map(estimate_n_tokens, batch)))
    _mark_empty_predictions(docs)
    return docs


def _label_batch(teacher: Teacher, texts: Sequence[str], nlp: Language) -> list[Doc]:
    docs = teacher.label([doc for text in texts if text_of(doc := nlp.make_doc(text)).strip()])
    for doc in docs:
        doc.user_data[TEACHER_USER_DATA_KEY] = teacher.source["name"]
    return docs


def _mark_empty_predictions(docs: Sequence[Doc]) -> None:
    """Annotate as O where a pipeline found nothing, since many components then write nothing."""
    if any(map(ENTITIES.is_in, docs)):
        for doc in (
            doc for doc in docs if not doc.has_annotation("ENT_IOB", require_complete=True)
        ):
            doc.set_ents(list(doc.ents), default="outside")
    for layer in (layer for layer in GROUP_LAYERS if any(map(layer.is_in, docs))):
        for doc in docs:
            doc.spans.setdefault(layer.key, [])


def _short_hash(value: Any) -> str:
    return sha256(srsly.msgpack_dumps(value)).hexdigest()[:16]
