"""`train` on the folder of `serve --learn`, which has a base and a language beside its labels."""

from dataclasses import replace

from ...corpora.in_memory import InMemory
from ...storage.live_folder import LiveFolder
from ..reading.corpus import Corpus
from ..reading.loading import read_corpus
from ..request import TrainRequest
from .partial_labels import mask_unmarked_types


def live_folders(request: TrainRequest) -> list[LiveFolder]:
    paths = [] if isinstance(request.data, InMemory) else request.data
    return [folder for path in paths if (folder := LiveFolder.at(path))]


def read_with_live_folders(request: TrainRequest) -> tuple[TrainRequest, Corpus]:
    """Read the request's data. A live folder among it supplies the base, the language and masks."""
    folders = live_folders(request)
    request = with_origin(request, folders)
    return request, with_masks(read_corpus(request), folders)


def with_origin(request: TrainRequest, folders: list[LiveFolder]) -> TrainRequest:
    """The request with the first folder's base or language, unless it names a base itself."""
    if not folders or request.options.base:
        return request
    if base := folders[0].base():
        return replace(request, options=replace(request.options, base=base))
    lang = request.reading.lang or folders[0].manifest().lang
    return replace(request, reading=replace(request.reading, lang=lang))


def with_masks(corpus: Corpus, folders: list[LiveFolder]) -> Corpus:
    records = [record for folder in folders for record in folder.records()]
    if not records or not (n_masked := mask_unmarked_types(corpus, records)):
        return corpus
    remark = f"{n_masked:,} tokens, which may be of types that their annotator could not mark"
    # As data in memory, the masked Docs are saved for the config to train on again.
    training = replace(corpus.training, data=InMemory(corpus.training.name, corpus.training.docs))
    return replace(corpus, training=training, remarks={**corpus.remarks, "Unannotated": remark})
