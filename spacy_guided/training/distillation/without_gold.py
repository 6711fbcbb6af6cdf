"""`--unlabelled` with no DATA: a trained model, or lists of names, give all the labels."""

import time
from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import accumulate
from math import sqrt
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ... import defaults
from ...annotation.type_map import entity_types
from ...corpora.in_memory import InMemoryCorpus
from ...corpora.options import ReadOptions
from ...errors import GuidedError, printable
from ...inference.sentence_index import SentenceIndex
from ...storage.pipelines import load_pipeline
from ...tokenization.detokenization import text_of, words_of
from ...tokenization.unspaced_scripts import language_of_script
from ..reading.corpus import PseudoLabelledCorpus, Split
from ..reading.loading import held_out_reading, read_with_blank_pipeline
from ..reporting.messages import print_lines
from ..request import TrainRequest
from .pipeline_teacher import PipelineTeacher
from .pseudo_labelling import TeacherCache, pseudo_label
from .teachers import TrainedTeacher, describe_teacher, label_sample, load_trained_teacher
from .term_teacher import TermTeacher
from .unlabelled_pool import UnlabelledPool, estimate_n_tokens

HELD_OUT_SHARE, MAX_HELD_OUT_TOKENS = 0.1, 30_000
MIN_TOKENS = 50_000
# By Heaps' law, n tokens of ordinary prose have about 30 * sqrt(n) different words.
MIN_HEAPS_FACTOR = 8
N_TEXTS_FOR_LANGUAGE = 200


class PseudoLabelling:
    """Has a teacher label raw text, which then takes the place of the training and dev data.

    The teacher is loaded, and the text is read, at once. Errors thus come before any long wait.
    """

    def __init__(self, request: TrainRequest) -> None:
        self._request, options = request, request.options
        self.deadline = time.monotonic() + 60 * options.minutes
        teacher = self._load_model() if options.teacher else None
        warn = partial(self._print, "Warning")
        self.pool = UnlabelledPool.read(options.unlabelled_paths, self._scored_texts(), warn)
        self._print("Unlabelled", self.pool.describe())
        self._nlp = self._choose_tokenizer(teacher)
        self.teacher: TrainedTeacher = teacher or TermTeacher(options, self._nlp)
        if types := request.reading.type_map:
            sample = label_sample(self.teacher, self.pool.texts, self._nlp)
            known = self.teacher.declared_types | entity_types(sample) | self._gold_types
            types.check_known(known, "the teacher")

    def _print(self, subject: str, line: str) -> None:
        print_lines(self._request.echo, [(subject, line)])

    def _load_model(self) -> TrainedTeacher:
        name = str(self._request.options.teacher)
        self._print("Teacher", describe_teacher(name))
        if teacher := load_trained_teacher(name, self._request.reading.label_name_list):
            return teacher
        problem = (
            f"The teacher {name} is an encoder that predicts no labels. Give DATA to fine-tune it "
            f"on, or name a token classifier or a spaCy pipeline."
        )
        raise GuidedError(printable(problem))

    def _scored_texts(self) -> SentenceIndex:
        """Read the dev and test data, to keep their text from the student."""
        request, nlp = self._request, Language(Vocab())
        roles = {"dev": request.dev, "test": request.test}
        reading = held_out_reading(request.reading)
        splits = [Split.read(role, data, reading, nlp) for role, data in roles.items() if data]
        self._gold_types = {x for split in splits for x in split.diagnostics.original_types}
        return SentenceIndex([doc for split in splits for doc in split.docs])

    def _choose_tokenizer(self, teacher: TrainedTeacher | None) -> Language:
        """Return the pipeline that splits the raw text, whose language the student gets."""
        if base := self._request.options.base:
            return load_pipeline(base)
        lang, notes = self._request.reading.lang, dict[str, str]()
        if lang is None and isinstance(teacher, PipelineTeacher):
            lang = teacher.nlp.lang
        sample = list(map(Language(Vocab()).make_doc, self.pool.texts[:N_TEXTS_FOR_LANGUAGE]))
        data = InMemoryCorpus("--unlabelled", sample)
        nlp, _ = read_with_blank_pipeline(lang, data, ReadOptions(), notes)
        print_lines(self._request.echo, notes.items())
        return nlp

    def run(self, folder: Path) -> TrainRequest:
        """Label the text, and return a request to train on it. `folder` is for the cache."""
        request, options = self._request, self._request.options
        n_tokens = min(self.pool.n_tokens, defaults.STUDENT_TOKENS_PER_MINUTE * options.minutes)
        # The pool is in random order, so its first texts are a fair sample.
        n_wanted = 0 if request.dev else min(HELD_OUT_SHARE * n_tokens, MAX_HELD_OUT_TOKENS)
        starts = list(accumulate(map(estimate_n_tokens, self.pool.texts[:-1]), initial=0))
        n_held_out = bisect_left(starts, n_wanted)
        texts = self.pool.texts[: bisect_left(starts, n_tokens + n_wanted)]
        docs = self._label(texts, folder)
        self._check_amount(docs, has_more=len(docs) < len(self.pool.texts))
        n_held_out = min(n_held_out, len(docs) // 2)
        if not n_held_out and not request.dev:
            raise GuidedError("--unlabelled has a single short text, and some must be held out.")
        name = "The text that the teacher labelled"
        labelled = copy(request)  # `replace` would take the new data for gold, and check it again
        labelled.data = PseudoLabelledCorpus(name, docs[n_held_out:])
        labelled.dev = request.dev or PseudoLabelledCorpus(name, docs[:n_held_out])
        labelled.reading = replace(request.reading, lang=self._nlp.lang)
        return labelled

    def _label(self, texts: Sequence[str], folder: Path) -> list[Doc]:
        options, reading = self._request.options, self._request.reading
        if isinstance(self.teacher, TermTeacher):
            return self.teacher.self_train(texts, self._request)
        settings = [self._nlp.lang, options.base, reading.label_name_list]
        cache = TeacherCache.of_trained(folder, str(options.teacher), settings)
        seconds = 60 * options.minutes * (1 - defaults.TRAINED_TEACHER_TIME_SHARE)
        self._print("Wait", f"at most {options.minutes:g} min, which --minutes sets")
        docs = pseudo_label(self.teacher, cache, texts, self._nlp, self.deadline - seconds)
        if types := reading.type_map:
            types.apply(docs)
        return docs

    def _check_amount(self, docs: Sequence[Doc], has_more: bool) -> None:
        """Warn if the labelled text is too little or too repetitive for the student."""
        n_tokens = sum(map(len, docs))
        more = ". More --minutes would label more of the text" if has_more else ""
        self._print("Labelled", f"{n_tokens:,} tokens, by the teacher{more}")
        n_words = len({word for doc in docs for word in words_of(doc) if word.isalpha()})
        if n_tokens < MIN_TOKENS:
            self._print(
                "Warning",
                f"That is too little text. The student learns only the words and contexts that it "
                f"is shown, so give it at least {MIN_TOKENS:,} tokens, and ten times that if you "
                f"can.",
            )
        elif n_words < MIN_HEAPS_FACTOR * sqrt(n_tokens) and not _lacks_spaces(docs):
            self._print(
                "Warning",
                f"The text is narrow, with only {n_words:,} different words. The student will "
                f"agree with its teacher on more of the same, and much less on any other text.",
            )


def _lacks_spaces(docs: Sequence[Doc]) -> bool:
    """Whether the script has no spaces, so that the tokens may be characters and not words."""
    return bool(language_of_script("".join(map(text_of, docs[:N_TEXTS_FOR_LANGUAGE]))))
