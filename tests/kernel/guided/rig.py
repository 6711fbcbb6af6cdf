"""Runs the kernel on lists of words, with weights that a test can set and read by name."""

import numpy as np
from oracle import EDGE
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.token_table import TokenTable
from spacy_guided.kernel import words as word_kernel
from spacy_guided.kernel.guided.learning import LearningSearch
from spacy_guided.kernel.guided.scoring import FeatureScorer
from spacy_guided.kernel.guided.tracing import TracingSearch
from spacy_guided.kernel.guided.weights import Weights

VOCAB = Vocab()
COLUMN_FUNCTIONS = {"word": str, "lower": str.lower, "suffix1": lambda word: word[-1].lower()}


class Rig:
    def __init__(self, templates, labels):
        self.feature_set, self.labels = FeatureSet(templates), list(labels)
        self.templates = {str(template): template for template in self.feature_set.templates}

    def features(self, words, i, context):
        """The oracle's feature function: (template, values...) for each template that fires."""

        def value(atom):
            if atom.column == "label":
                return context.get(atom.offset)
            j = i + atom.offset
            return COLUMN_FUNCTIONS[atom.column](words[j]) if 0 <= j < len(words) else EDGE

        features = [
            (name, *map(value, template.atoms)) for name, template in self.templates.items()
        ]
        return [feature for feature in features if None not in feature]

    def key(self, feature):
        name, *values = feature
        hashes = [word_kernel.EDGE if v == EDGE else word_kernel.hash_text(v) for v in values]
        return self.templates[name].key(hashes)

    def keyed(self, named_weights):
        return {
            (self.key(feature), self.labels.index(label)): weight
            for (feature, label), weight in named_weights.items()
            if weight
        }

    def weights(self, named_weights=None, trainable=False):
        cells = sorted(self.keyed(named_weights or {}).items())
        keys, counts = np.unique([key for (key, _), _ in cells], return_counts=True)
        return Weights.from_arrays(
            len(self.labels),
            trainable,
            keys.astype(np.uint32),
            counts.astype(np.uint16),
            np.array([label for (_, label), _ in cells], np.uint16),
            np.array([weight for _, weight in cells], np.int16),
        )

    def scorer(self, weights, **options):
        values = self.feature_set.label_values(self.labels)
        return FeatureScorer(weights, self.feature_set.for_kernel(), values, **options)

    def search(
        self, weights, beam, gap=None, left_to_right=False, rules=None, sure_lead=None, **options
    ):
        scorer = self.scorer(weights, **options)
        return TracingSearch(scorer, rules, beam, gap, left_to_right, sure_lead=sure_lead)

    def learning(self, weights, beam, gap=None, left_to_right=False, rules=None, **options):
        options = {"step_size": 1, "margin": 0, "max_updates": 50, "requeue_width": 8, **options}
        return LearningSearch(self.scorer(weights), rules, beam, gap, left_to_right, **options)

    def tokens(self, words, fixed=None):
        batch = self.feature_set.read(TokenTable([Doc(VOCAB, words=list(words))]))
        if fixed is not None:
            batch.fixed[:] = fixed
        return batch.for_kernel()

    def decode(self, search, words):
        labels, trace = search.trace(self.tokens(words))
        return [self.labels[i] for i in labels], np.argsort(trace["step"]).tolist()


def read_weights(weights, **options):
    keys, counts, labels, values = weights.to_arrays(**options)
    cells = zip(keys.repeat(counts).tolist(), labels.tolist(), strict=True)
    return dict(zip(cells, values.tolist(), strict=True))
