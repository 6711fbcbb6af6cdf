"""Guided learning: Algorithm 2 of Shen, Satta and Joshi (2007).

When the top hypothesis of the best candidate is not gold:

    w += step * (f(gold action) - f(that hypothesis's action))

and the queue is scored again. The gold action is not forced: the search continues
from whichever candidate is now the best.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from .scoring cimport Context, Tokens
from .search cimport Action, BestActions, Hypothesis, Search, Span
from .search cimport context_between, is_gold, rule_from_left, rule_from_right, span_at

import numpy as np


@cython.final
@cython.auto_pickle(False)
cdef class LearningSearch(Search):
    """A search that makes a perceptron update whenever its next decision is wrong.

    After `max_updates` updates at one token, its gold action is taken, since contradictory
    data would never let the loop end. After an update, the `requeue_width` nearest
    candidates on each side are scored again at once, and the others when they come up.

    `shared_steps[a, b]` is how far label b moves when label a is updated, in the features that
    read no label.

    If the scorer reads the averaged weights, updates change the average at once and in full.
    """
    cdef int step_size, max_updates, requeue_width
    cdef int64_t n_errors
    cdef int32_t[:, ::1] shared_steps

    def __cinit__(
        self,
        *_,
        int step_size,
        int margin,
        int max_updates,
        int requeue_width,
        sure_lead=None,
        shared_steps=None,
    ):
        if not self.scorer.weights.trainable:
            raise ValueError("these weights cannot be trained")
        if not (0 <= margin < 1 << 20 and 0 < step_size < 1 << 10):
            raise ValueError("the margin or the step is out of range")
        n_labels = self.scorer.weights.n_labels
        if shared_steps is None:
            shared_steps = np.zeros((0, 0))
        elif np.shape(shared_steps) != (n_labels, n_labels):
            raise ValueError("the shared steps do not fit the labels")
        self.shared_steps = np.array(shared_steps, dtype=np.int32, order="C")
        self.step_size = step_size
        self.margin = margin
        if self.sure_lead >= 0:
            self.sure_lead = max(self.sure_lead, margin)
        self.max_updates = max_updates
        self.requeue_width = requeue_width

    def learn(self, Tokens tokens not None, gold_labels, double dropout=0, uint64_t seed=0):
        """Train on the tokens, and return the number of updates. A gold label of -1 is missing."""
        cdef int32_t[::1] gold = np.array(gold_labels, dtype=np.int32)
        cdef int32_t[::1] labels = np.zeros(tokens.length, dtype=np.int32)
        self.scorer.start_batch(tokens)
        if len(gold) != tokens.length or np.max(gold, initial=0) >= self.scorer.weights.n_labels:
            raise ValueError("the gold labels do not fit the tokens or the model")
        if not 0 <= dropout < 1:
            raise ValueError("the dropout is out of range")
        self.scorer.dropout_limit = <uint64_t>(dropout * 2.0 ** 32) << 32
        self.scorer.dropout_seed = (
            seed * 0xD1B54A32D192ED03ULL + self.scorer.weights.clock * 0x9E3779B97F4A7C15ULL
        )
        self.n_errors = 0
        try:
            with nogil:
                self.run(tokens, &gold[0], &labels[0])
        finally:
            self.scorer.dropout_limit = 0
        return self.n_errors

    cdef int step(self, int token) except -1 nogil:
        """Accept the best candidate if it is correct, and otherwise update the weights."""
        cdef Hypothesis gold
        if not self.gold:
            return Search.step(self, token)
        if is_gold(&self.tokens[token].top, self.gold[token]):
            self.scorer.weights.clock += 1
            return Search.step(self, token)
        self.find_gold(token, &gold)
        self.update(token, &gold, &self.tokens[token].top)
        self.tokens[token].n_updates += 1
        self.requeue_around(token)
        if self.tokens[token].n_updates < self.max_updates:
            return 0
        self.scorer.weights.clock += 1
        self.beam[0] = gold
        return self.accept(token, 1)

    cdef int find_gold(self, int token, Hypothesis* gold) except -1 nogil:
        """Build the hypothesis that gives the token its gold label.

        Only gold hypotheses are accepted, so the top state of every span is gold.
        """
        cdef const BestActions* memo
        gold[0] = Hypothesis(
            0,
            Action(self.gold[token], 0),
            span_at(self, token - 1).states,
            span_at(self, token + 1).states,
        )
        if gold.action.label < 0:
            memo = self.best_actions(
                token,
                context_between(gold.left, gold.right),
                rule_from_left(self, token),
                rule_from_right(self, token),
            )
            gold.action = self.actions[memo.first_action]
        return 0

    cdef int update(
        self, int token, const Hypothesis* gold, const Hypothesis* wrong
    ) except -1 nogil:
        """Make a perceptron update towards the gold hypothesis and away from the wrong one."""
        cdef Context gold_context = context_between(gold.left, gold.right)
        cdef Context wrong_context = context_between(wrong.left, wrong.right)
        if gold.action.label != wrong.action.label:
            self.scorer.update_token(token, gold.action.label, self.step_size)
            self.scorer.update_token(token, wrong.action.label, -self.step_size)
            self.update_related(token, gold.action.label, wrong.action.label)
        self.scorer.update_context(token, gold_context, gold.action.label, self.step_size)
        self.scorer.update_context(token, wrong_context, wrong.action.label, -self.step_size)
        self.n_errors += 1
        self.version += 1
        self.n_memos = self.n_actions = 0
        return 0

    cdef int update_related(self, int token, int gold, int wrong) except -1 nogil:
        """Give the labels that resemble the gold or the wrong one their share of the update."""
        cdef int label, step
        if max(gold, wrong) >= self.shared_steps.shape[0]:
            return 0
        for label in range(self.shared_steps.shape[1]):
            step = self.shared_steps[gold, label] - self.shared_steps[wrong, label]
            if step:
                self.scorer.update_token(token, label, step)
        return 0

    cdef int requeue_around(self, int token) except -1 nogil:
        """Rescore the token and the nearest undecided tokens on each side, after an update."""
        cdef int direction, other, _count
        cdef const Span* span
        self.requeue(token)
        for direction in range(-1, 2, 2):
            other = token
            for _count in range(0 if self.left_to_right else self.requeue_width):
                other += direction
                span = self.tokens[other].span
                if span:
                    other = span.first - 1 if direction < 0 else span.last + 1
                if not 0 <= other < self.length:
                    break
                self.requeue(other)
        return 0
