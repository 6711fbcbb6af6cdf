"""Our confidence beside CRFsuite's marginals, on test data: `python -m benchmarks.confidence`."""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab
from tqdm import tqdm

from spacy_guided.evaluation.reliability import (
    expected_calibration_error,
    low_confidence_error_share,
)

from .helpers.corpora import prepare
from .helpers.measure import unlabelled
from .helpers.runs import Run, shipped_model, train
from .helpers.scoring import spans_in, tags_right
from .helpers.systems import SYSTEMS
from .helpers.tables import print_table
from .helpers.task import Task
from .peers import crfsuite


def guided(task: Task, gold: Sequence[Doc]) -> dict[str, list[Doc]]:
    """Only a tagger has a curve fitted to it."""
    found = {}
    for is_fitted in (False, True) if task.kind == "tagger" else (False,):
        nlp = train(Run(task.name, shipped_model(task.kind), {"confidence": is_fitted}))
        nlp.get_pipe(task.kind).confidence = True
        title = f"{task.kind}.cfg, {'fitted' if is_fitted else 'generic'} curve"
        found[title] = list(nlp.pipe(unlabelled(gold, nlp.vocab)))
    return found


def marginals(task: Task, gold: Sequence[Doc]) -> list[Doc]:
    """An entity gets the least marginal among its tokens."""
    system = SYSTEMS["crfsuite"]
    system.trained(task)
    nlp, tagger = (
        crfsuite.load(task, system.folder(task)),
        crfsuite.open_tagger(system.folder(task)),
    )
    docs = list(nlp.pipe(unlabelled(gold, nlp.vocab, "SENT_START")))
    for doc in docs:
        for sentence in doc.sents:
            labels = tagger.tag(crfsuite.features([token.text for token in sentence]))
            for index, (token, label) in enumerate(zip(sentence, labels, strict=True)):
                token._.tag_confidence = tagger.marginal(label, index)
        for entity in doc.ents:
            entity._.label_confidence = min(token._.tag_confidence for token in entity)
    return docs


def judge(task: Task, gold: Sequence[Doc], docs: Sequence[Doc]) -> list[str]:
    if task.kind == "tagger":
        right = tags_right(gold, docs)
        chances = np.array([token._.tag_confidence for doc in docs for token in doc])
    else:
        true = spans_in("ner", gold)
        found = [(index, entity) for index, doc in enumerate(docs) for entity in doc.ents]
        right = np.array([(index, e.start, e.end, e.label_) in true for index, e in found])
        chances = np.array([entity._.label_confidence for _, entity in found])
    return [
        f"{expected_calibration_error(chances, right):.3f}",
        f"{low_confidence_error_share(chances, right):.1%}",
    ]


def main() -> None:
    rows = []
    for task in tqdm([prepare("ewt"), prepare("conll2003")]):
        gold = task.docs("test", Vocab())
        found = {"CRFsuite": marginals(task, gold), **guided(task, gold)}
        rows += [[task.name, title, *judge(task, gold, docs)] for title, docs in found.items()]
    print_table(["Corpus", "System", "Calibration error", "Errors in the least sure tenth"], rows)


if __name__ == "__main__":
    main()
