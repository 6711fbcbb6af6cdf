"""Reading a folder of `serve --learn`, which holds annotations, a base pipeline and a language."""

from dataclasses import replace

from ...corpora.in_memory import InMemoryCorpus
from ...storage.live_folder import LiveFolder
from ..reading.corpus import Corpus
from ..reading.loading import read_corpus
from ..request import TrainRequest
from .partial_labels import mask_unmarked_types


def find_live_folders(request: TrainRequest) -> list[LiveFolder]:
    """Return the folders of `serve --learn` that are among the paths of the training data."""
    paths = [] if isinstance(request.data, InMemoryCorpus) else request.data or []
    return [folder for path in paths if (folder := LiveFolder.from_path(path))]


def read_with_live_folders(request: TrainRequest) -> tuple[TrainRequest, Corpus]:
    """Read the training data, which may include folders written by `serve --learn`.

    Unless the request names a base pipeline, the first such folder supplies its base or language.

    RETURNS (tuple[TrainRequest, Corpus]): The updated request, and the corpus.
    """
    folders = find_live_folders(request)
    if folders and not request.options.base:
        if base := folders[0].base():
            request = replace(request, options=replace(request.options, base=base))
        else:
            lang = request.reading.lang or folders[0].manifest().lang
            request = replace(request, reading=replace(request.reading, lang=lang))
    return request, mask_corpus(read_corpus(request), folders)


def mask_corpus(corpus: Corpus, folders: list[LiveFolder]) -> Corpus:
    """Mark tokens as unannotated if they may be of a type that their annotator could not choose."""
    records = [record for folder in folders for record in folder.records()]
    if not records or not (n_masked := mask_unmarked_types(corpus, records)):
        return corpus
    note = f"{n_masked:,} tokens, which may be of types that their annotator could not mark"
    # As data in memory, the masked Docs are saved for the config to train on again.
    training = replace(
        corpus.training, data=InMemoryCorpus(corpus.training.name, corpus.training.docs)
    )
    return replace(corpus, training=training, notes={**corpus.notes, "Unannotated": note})
