"""Algorithms 1 and 2 of Shen, Satta and Joshi (2007), in the simplest Python.

The queue is built afresh at every step. Ties go to the leftmost token, and then to the better
context states and the earlier label.
"""

from collections import Counter, namedtuple
from itertools import product

EDGE = "<edge>"
Action = namedtuple("Action", "token label context")
# `labels` maps each position in the span to its label. V and U are as in equations 1 and 2.
Hypothesis = namedtuple("Hypothesis", "labels V U action")
NO_SPAN = [Hypothesis({}, 0, 0, None)]


class Oracle:
    def __init__(self, features, labels, beam, margin=0, gap=None, left_to_right=False, cap=50):
        self.features, self.labels = features, labels
        self.beam, self.margin, self.gap, self.cap = beam, margin, gap, cap
        self.left_to_right = left_to_right
        self.w, self.w_sum, self.n_steps = Counter(), Counter(), 0

    def f(self, words, action):
        return [(key, action.label) for key in self.features(words, action.token, action.context)]

    def hypothesis(self, words, i, label, left, right, gold):
        known = {**left.labels, **right.labels}
        action = Action(i, label, {k: known[i + k] for k in (-2, -1, 1, 2) if i + k in known})
        U = sum(self.w[feature] for feature in self.f(words, action))
        if gold and label != gold[i]:
            U += self.margin
        return Hypothesis({**known, i: label}, left.V + right.V + U, U, action)

    def neighbours(self, P, i):
        return [next((p for p in P if j in p[0].labels), NO_SPAN) for j in (i - 1, i + 1)]

    def candidate(self, words, P, i, gold):
        """The top hypotheses of the B best states of the span that labelling token i makes."""
        hypotheses = [
            self.hypothesis(words, i, label, left, right, gold)
            for left, right, label in product(*self.neighbours(P, i), self.labels)
        ]
        states = {}
        for h in sorted(hypotheses, key=lambda h: -h.V):
            sequence = [h.labels[j] for j in sorted(h.labels)]
            states.setdefault((*sequence[:2], *sequence[-2:]), h)
        best = list(states.values())[: self.beam]
        return [h for h in best if self.gap is None or best[0].V - self.gap <= h.V]

    def search(self, words, gold=None):
        """Label the words, learning if `gold` is given. Returns labels, order and updates."""
        n = len(words)
        P = [[Hypothesis({j: EDGE, j + 1: EDGE}, 0, 0, None)] for j in (-2, n)]
        order, updates = [], Counter()
        while len(order) < n:
            Q = {i: self.candidate(words, P, i, gold) for i in range(n) if i not in order}
            i = min(Q) if self.left_to_right else max(Q, key=lambda i: Q[i][0].U)
            p, (left, right) = Q[i], self.neighbours(P, i)
            if gold and any(gold[j] != t for j, t in p[0].labels.items() if t != EDGE):
                G = self.hypothesis(words, i, gold[i], left[0], right[0], gold)
                self.w.update(self.f(words, G.action))
                self.w.subtract(self.f(words, p[0].action))
                updates[i] += 1
                if updates[i] < self.cap:
                    continue
                p = [G]
            P = [p, *(span for span in P if span is not left and span is not right)]
            order.append(i)
            if gold:
                self.w_sum.update(self.w)
                self.n_steps += 1
        return [P[0][0].labels[i] for i in range(n)], order, updates.total()
