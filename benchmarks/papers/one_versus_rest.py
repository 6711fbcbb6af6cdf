"""The baseline of revision learning: every label's SVM learns from every token, and scores it."""

from itertools import pairwise

import numpy as np

from spacy_guided.learners.revision.learner import RevisionLearner
from spacy_guided.learners.revision.ranker import HmmRanker
from spacy_guided.learners.revision.svm import Svms
from spacy_guided.learners.revision.tagging import fit_hmm, make_examples, split_held_out, tag
from spacy_guided.learners.revision.tokens import RevisionInput, compile_templates


class OneVersusRest:
    """It has the revisers' features, so the HMM still gives the two labels before a token."""

    def __init__(self, learner: RevisionLearner) -> None:
        tokens, names = learner.doc_store.tokens(), learner.labels.names
        self.labels = range(len(names))
        self.ranker = fit_hmm(tokens, len(names))
        self.templates = compile_templates(learner.features, names, False)
        parts = split_held_out(tokens, self.ranker, learner.settings.hold_out)
        features = np.concatenate([self._features(*part) for part in parts])
        problems = ((label, tokens.labels == label, features) for label in self.labels)
        self.svms = Svms.fit(problems, learner.settings)

    def _features(self, tokens: RevisionInput, ranker: HmmRanker) -> np.ndarray:
        """Those of each token's first candidate, with `tokens.labels` after it."""
        _, is_last, features = make_examples(tokens, ranker, self.templates)
        firsts = features[np.roll(is_last, 1)]
        return np.concatenate([firsts[a:b][::-1] for a, b in pairwise(tokens.bounds)])

    def tag(self, tokens: RevisionInput) -> np.ndarray:
        """The labels of a walk from the end, found by rescoring where the context has changed."""
        labels = tag(tokens, self.ranker, self.templates, None)
        scored = np.zeros((len(labels), 1), dtype=np.uint32)
        while True:
            features = self._features(tokens._replace(labels=labels), self.ranker)
            changed = (features != scored).any(axis=1)
            if not changed.any():
                return labels
            rows, scored = features[changed], features
            scores = [self.svms.revisers.scores(label, rows) for label in self.labels]
            labels[changed] = np.argmax(scores, axis=0)
