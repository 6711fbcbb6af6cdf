"""The easiest-first beam search of guided learning. `search.pxd` describes the structures."""

cimport cython

from .queue cimport encode_priority, set_leaf, decode_token
from .scoring cimport EDGE, FIRST_LABEL, ILLEGAL, MAX_RULES, NO_EXIT, PENALTY, WINDOW_SIZE
from .weights cimport SPARE_LANES

import numpy as np

MAX_BEAM_WIDTH = 1000


cdef inline Context joined_interface(const Hypothesis* hypothesis) noexcept nogil:
    """The first two and last two labels of the span that a hypothesis would make."""
    cdef Context left_state = hypothesis.left.interfaces
    cdef Context right_state = hypothesis.right.interfaces
    cdef const uint16_t* left = left_state.codes
    cdef const uint16_t* right = right_state.codes
    cdef uint16_t code = hypothesis.action.label + FIRST_LABEL
    cdef Context joined
    joined.codes[0] = left[0] if left[0] else code
    joined.codes[1] = left[1] if left[1] else code if left[0] else right[0]
    joined.codes[2] = right[2] if right[2] else code if right[3] else left[3]
    joined.codes[3] = right[3] if right[3] else code
    return joined


cdef inline int add_to_beam(
    Search search, const Hypothesis* hypothesis, int count, int n_best
) noexcept nogil:
    """Insert a hypothesis, keeping the best for each state, and return the beam's new size."""
    cdef Hypothesis* beam = search.beam.data()
    cdef Context* keys = search.beam_interfaces.data()
    cdef Context key = joined_interface(hypothesis)
    cdef int slot = 0
    while slot < count and keys[slot].packed != key.packed:
        slot += 1
    if slot == count < n_best:
        count += 1
    else:
        slot = min(slot, count - 1)
        if hypothesis.score <= beam[slot].score:
            return count
    while slot and hypothesis.score > beam[slot - 1].score:
        beam[slot], keys[slot] = beam[slot - 1], keys[slot - 1]
        slot -= 1
    beam[slot], keys[slot] = hypothesis[0], key
    return count


cdef inline bint breaks_rule(Search search, int rule, int code) noexcept nogil:
    return rule >= 0 and code >= FIRST_LABEL and search.rule_rows[rule, code - FIRST_LABEL] != 0


cdef inline void set_priority(Search search, int token, uint64_t priority) noexcept nogil:
    set_leaf(search.queue.data(), search.n_leaves + token, priority)


cdef inline bint has_label(const int32_t* gold, int64_t length) noexcept nogil:
    cdef int64_t token
    for token in range(length):
        if gold[token] >= 0:
            return True
    return False


@cython.auto_pickle(False)
cdef class Search:
    """An easiest-first beam search over label sequences, for one thread at a time.

    rules (tuple | None): `(allowed, index)`, where `allowed[index[place, code]]` marks the labels
        that are legal when the context has that code at that place. An index of -1 allows all.
    beam_width (int): The number of states that are kept for each span.
    beam_gap (int | None): States that score more than this below the best are dropped.
    left_to_right (bool): Whether to label the tokens in order, and not the easiest first.
    sure_lead (int | None): A token whose best label leads by more than this with no context is
        labelled first, without the queue. In the paper this and `beam_gap` are None.
    """

    def __cinit__(
        self,
        FeatureScorer scorer not None,
        rules,
        int beam_width,
        beam_gap,
        bint left_to_right,
        *,
        sure_lead=None,
        **_,
    ):
        cdef int n_labels = scorer.weights.n_labels
        if not 1 <= beam_width <= MAX_BEAM_WIDTH or (beam_gap or 0) < 0:
            raise ValueError("the beam's width or gap is out of range")
        self.scorer = scorer
        self.beam_width = beam_width
        self.beam_gap = -ILLEGAL if beam_gap is None else min(beam_gap, -ILLEGAL)
        self.left_to_right = left_to_right
        self.sure_lead = -1 if sure_lead is None or left_to_right else min(sure_lead, -ILLEGAL)
        self.n_codes = n_labels + FIRST_LABEL
        self.row.resize(scorer.width + SPARE_LANES)
        self.leaders.resize(scorer.width)
        self.beam.resize(beam_width)
        self.beam_interfaces.resize(beam_width)
        self.no_state.node, self.no_state.gold = -1, True
        self.no_span.n_states, self.no_span.states = 1, &self.no_state
        if rules is not None:
            allowed, index = rules
            if index.shape != (4, self.n_codes) or index.max() >= len(allowed):
                raise ValueError("the rules do not fit the labels")
            penalties = np.zeros((len(allowed), scorer.width), dtype=np.int32)
            penalties[:, :n_labels] = ~allowed * np.int32(PENALTY)
            self.rule_rows = penalties
            self.rule_index = index.ravel().tolist()
            self.has_rules = True

    def decode(self, Tokens tokens not None):
        """Predict a label id for each token."""
        result = np.zeros(tokens.length, dtype=np.int32)
        cdef int32_t[::1] labels = result
        self.scorer.start_batch(tokens)
        with nogil:
            self.run(tokens, NULL, &labels[0])
        return result

    cdef int run(self, Tokens tokens, const int32_t* gold, int32_t* labels) except -1 nogil:
        """Search each sequence window by window, and train on it if `gold` is given."""
        cdef int sequence, length, token
        cdef int64_t first, start, stop
        cdef uint16_t far_left, left
        self.n_steps = 0
        for sequence in range(tokens.n_sequences):
            first, stop = tokens.bounds[sequence], tokens.bounds[sequence + 1]
            if gold and not has_label(gold + first, stop - first):
                continue
            start, far_left, left = first, EDGE, EDGE
            while start < stop:
                length = min(stop - start, WINDOW_SIZE)
                self.gold = gold + start if gold else NULL
                self.gold_before, self.gold_after = start - first, stop - start
                self.scorer.set_window(tokens, sequence, start, length)
                self.prepare(length, &tokens.fixed[start], far_left, left, start + length == stop)
                while self.queue[1]:
                    token = decode_token(self.queue[1])
                    if self.tokens[token].queued_at == self.version:
                        self.step(token)
                    else:
                        self.requeue(token)
                self.finish_window(labels + start, start)
                start += length if start + length == stop else length - WINDOW_OVERLAP
                if start < stop:
                    far_left = labels[start - 2] + FIRST_LABEL
                    left = labels[start - 1] + FIRST_LABEL
        return 0

    cdef int prepare(
        self, int length, const int32_t* fixed, uint16_t far_left, uint16_t left, bint is_last
    ) except -1 nogil:
        """Accept the sequence edges and the preset labels, and queue every other token."""
        cdef int token, side
        cdef Span* end
        self.length, self.n_nodes, self.n_memos, self.n_actions = length, 0, 0, 0
        self.n_leaves = 1
        while self.n_leaves < length:
            self.n_leaves *= 2
        self.queue.assign(2 * self.n_leaves, 0)
        if self.token_store.size() < <size_t>length + 8:
            self.spans.resize(length + 2)
            self.states.resize((length + 2) * self.beam_width)
            self.nodes.resize(length * self.beam_width)
            self.stack.resize(length + 2)
            self.token_store.resize(length + 8)
        self.tokens = &self.token_store[4]
        for token in range(-4, length + 4):
            self.tokens[token].span = NULL
            self.tokens[token].is_sure = False
            self.tokens[token].scored_at, self.tokens[token].queued_at = self.version, -1
            self.tokens[token].memo, self.tokens[token].n_updates = -1, 0
        for side in range(1 + is_last):
            end = &self.spans[length + side]
            end.first = end.last = length if side else -1
            end.n_states, end.states = 1, &self.states[(length + side) * self.beam_width]
            end.states[0] = self.no_state
            for token in range(4):
                end.states[0].interfaces.codes[token] = (
                    EDGE if side else left if token % 2 else far_left
                )
            self.tokens[end.first].span = end
        for token in range(length):
            if fixed[token] >= 0:
                self.accept_label(token, Action(fixed[token], 0))
                self.tokens[token].step = -1
        for token in range(length if self.sure_lead >= 0 else 0):
            # A neighbour of a preset label is always searched, so that its features read it.
            if max(fixed[max(token - 1, 0)], fixed[token], fixed[min(token + 1, length - 1)]) < 0:
                self.accept_if_sure(token)
        for token in range(length):
            if self.tokens[token].span:
                continue
            if self.left_to_right:
                set_priority(self, token, encode_priority(token, 0))
            else:
                self.requeue(token)
        return 0

    cdef void accept_label(self, int token, Action action) noexcept nogil:
        """Accept one label for the token. This is valid only while every span has one state."""
        self.beam[0] = Hypothesis(
            0, action, span_at(self, token - 1).states, span_at(self, token + 1).states
        )
        self.join(token, 1)

    cdef void accept_if_sure(self, int token) noexcept nogil:
        """Accept the token's best label without a search, if it is legal and leads by enough."""
        cdef const int32_t* base = &self.scorer.base[<size_t>token * self.scorer.stride]
        cdef Context context
        cdef int code, label = self.scorer.exit_labels[token]
        if label == NO_EXIT:
            label = self.scorer.leading_label(token, self.sure_lead)
        if label < 0 or (self.gold and self.gold[token] != label):
            return
        if self.has_rules:
            code = label + FIRST_LABEL
            context = context_between(
                span_at(self, token - 1).states, span_at(self, token + 1).states
            )
            if (
                breaks_rule(self, rule_at(self, LEFT, context.codes[1]), code)
                or breaks_rule(self, rule_at(self, RIGHT, context.codes[2]), code)
                or breaks_rule(self, rule_from_left(self, token), code)
                or breaks_rule(self, rule_from_right(self, token), code)
            ):
                return
        self.accept_label(token, Action(label, base[label]))
        self.nodes[self.n_nodes - 1].context.packed = 0
        self.tokens[token].step, self.tokens[token].is_sure = self.n_steps, True
        self.n_steps += 1
        if self.gold:
            self.scorer.weights.clock += 1

    cdef int step(self, int token) except -1 nogil:
        """Accept the candidate at the head of the priority queue."""
        if self.beam_width == 1:
            self.beam[0] = self.tokens[token].top
            return self.accept(token, 1)
        return self.accept(token, self.rank(token, self.beam_width))

    cdef int requeue(self, int token) except -1 nogil:
        """Rescore an undecided token's best hypothesis, and update its priority in the queue."""
        if not 0 <= token < self.length or self.tokens[token].span:
            return 0
        self.rank(token, 1)
        self.tokens[token].top = self.beam[0]
        self.tokens[token].queued_at = self.version
        if not self.left_to_right:
            set_priority(self, token, encode_priority(token, self.beam[0].action.score))
        return 0

    cdef int rank(self, int token, int n_best) except -1 nogil:
        """Put the best hypotheses for labelling this token in `beam`, and return their number."""
        cdef const Span* left = span_at(self, token - 1)
        cdef const Span* right = span_at(self, token + 1)
        cdef int left_rule = rule_from_left(self, token)
        cdef int right_rule = rule_from_right(self, token)
        # A lower state may not become the top one if it is illegal beside the next span.
        cdef int outer_left = rule_from_left(self, left.first) if left.n_states > 1 else -1
        cdef int outer_right = rule_from_right(self, right.last) if right.n_states > 1 else -1
        cdef int i, j, k, count = 0
        cdef const BestActions* memo
        cdef Hypothesis hypothesis
        for i in range(left.n_states):
            hypothesis.left = &left.states[i]
            if i and breaks_rule(self, outer_left, hypothesis.left.interfaces.codes[0]):
                continue
            for j in range(right.n_states):
                hypothesis.right = &right.states[j]
                if j and breaks_rule(self, outer_right, hypothesis.right.interfaces.codes[3]):
                    continue
                memo = self.best_actions(
                    token, context_between(hypothesis.left, hypothesis.right), left_rule, right_rule
                )
                for k in range(min(memo.n_actions, n_best)):
                    hypothesis.action = self.actions[memo.first_action + k]
                    # If fixed labels contradict each other, the first action is still taken.
                    if count and hypothesis.action.score < ILLEGAL:
                        break
                    hypothesis.score = (
                        hypothesis.left.score + hypothesis.right.score + hypothesis.action.score
                    )
                    if n_best > 1:
                        count = add_to_beam(self, &hypothesis, count, n_best)
                    elif not count or hypothesis.score > self.beam[0].score:
                        self.beam[0], count = hypothesis, 1
        while self.beam[count - 1].score < self.beam[0].score - self.beam_gap:
            count -= 1
        return count

    cdef const BestActions* best_actions(
        self, int token, Context context, int left_rule, int right_rule
    ) except NULL nogil:
        """The token's best labels in a context. They are cached, since most contexts recur."""
        cdef Token* entry = &self.tokens[token]
        cdef BestActions* memo
        cdef Action* best
        cdef Action action
        cdef int index, slot, n_leaders, count = 0, bonus = 0
        if entry.scored_at != self.version:
            self.scorer.score_base(token)
            entry.scored_at, entry.memo = self.version, -1
        self.scorer.complete_base(token)
        index = entry.memo
        while index >= 0:
            memo = &self.memos[index]
            if (
                (memo.context.packed == context.packed)
                & (memo.left_rule == left_rule)
                & (memo.right_rule == right_rule)
            ):
                return memo
            index = memo.next

        if <size_t>self.n_memos == self.memos.size():
            self.actions.resize(2 * (self.n_memos + 1) * <size_t>self.beam_width)
            self.memos.resize(2 * (self.n_memos + 1))
        self.score_legal(token, context, left_rule, right_rule)
        if self.gold and self.gold[token] >= 0:
            # Adds the margin to every wrong label.
            self.row[self.gold[token]] -= self.margin
            bonus = self.margin
        n_leaders = self.scorer.ops.leaders(
            self.row.data(),
            self.scorer.width,
            self.beam_gap if self.beam_width > 1 else 0,
            self.leaders.data(),
        )
        best = &self.actions[self.n_actions]
        for index in range(n_leaders):
            action.label = self.leaders[index]
            action.score = self.row[action.label] + bonus
            if count < self.beam_width:
                count += 1
            elif action.score <= best[count - 1].score:
                continue
            slot = count - 1
            while slot and action.score > best[slot - 1].score:
                best[slot] = best[slot - 1]
                slot -= 1
            best[slot] = action
        memo = &self.memos[self.n_memos]
        memo[0] = BestActions(context, left_rule, right_rule, self.n_actions, count, entry.memo)
        entry.memo = self.n_memos
        self.n_memos += 1
        self.n_actions += count
        return memo

    cdef void score_legal(
        self, int token, Context context, int left_rule, int right_rule
    ) noexcept nogil:
        """Fill `row` with the token's label scores, which are below ILLEGAL for illegal labels."""
        cdef const int32_t* rows[MAX_RULES]
        cdef int rules[MAX_RULES]
        cdef int place, other, n_rules = 0, n_rows = 0
        if self.has_rules:
            rules[0], rules[1] = left_rule, rule_at(self, LEFT, context.codes[1])
            rules[2], rules[3] = right_rule, rule_at(self, RIGHT, context.codes[2])
            n_rules = 4
            # The label of an unannotated token must be legal beside the gold labels around it.
            for place in range(4 if self.gold and self.gold[token] < 0 else 0):
                other = token + place - 2 + (place >= RIGHT)
                if -self.gold_before <= other < self.gold_after and self.gold[other] >= 0:
                    rules[n_rules] = rule_at(self, place, self.gold[other] + FIRST_LABEL)
                    n_rules += 1
        for place in range(n_rules):
            rows[n_rows] = &self.rule_rows[max(rules[place], 0), 0]
            n_rows += rules[place] >= 0
        self.scorer.score(token, context, rows, n_rows, self.row.data())

    cdef int accept(self, int token, int n_states) except -1 nogil:
        """Accept the token's hypotheses in `beam`, and rescore the undecided tokens they affect."""
        cdef int first = token, last = token, old_left = -1, old_right = -1
        cdef const Span* beyond
        if self.tokens[token - 1].span:
            first = self.tokens[token - 1].span.first
            old_left = rule_from_right(self, first - 2) if first >= 2 else -1
        if self.tokens[token + 1].span:
            last = self.tokens[token + 1].span.last
            old_right = rule_from_left(self, last + 2) if last < self.length - 2 else -1
        self.join(token, n_states)
        self.tokens[token].step = self.n_steps
        self.n_steps += 1
        set_priority(self, token, 0)
        self.requeue(first - 1)
        self.requeue(last + 1)
        if first >= 2 and rule_from_right(self, first - 2) != old_left:
            beyond = self.tokens[first - 2].span
            self.requeue(beyond.first - 1 if beyond else first - 2)
        if last < self.length - 2 and rule_from_left(self, last + 2) != old_right:
            beyond = self.tokens[last + 2].span
            self.requeue(beyond.last + 1 if beyond else last + 2)
        return 0

    cdef void join(self, int token, int n_states) noexcept nogil:
        """Merge the token and the spans beside it into one span, with the `beam` states."""
        cdef Span* span = &self.spans[token]
        cdef const Hypothesis* hypothesis
        cdef int index
        span.first = self.tokens[token - 1].span.first if self.tokens[token - 1].span else token
        span.last = self.tokens[token + 1].span.last if self.tokens[token + 1].span else token
        span.n_states, span.states = n_states, &self.states[token * self.beam_width]
        for index in range(n_states):
            hypothesis = &self.beam[index]
            span.states[index] = State(
                joined_interface(hypothesis),
                hypothesis.score - self.beam[0].score,
                self.n_nodes,
                self.gold != NULL and is_gold(hypothesis, self.gold[token]),
            )
            self.nodes[self.n_nodes] = Node(
                context_between(hypothesis.left, hypothesis.right),
                hypothesis.action,
                token,
                hypothesis.left.node,
                hypothesis.right.node,
            )
            self.n_nodes += 1
        self.tokens[token].span = self.tokens[span.first].span = self.tokens[span.last].span = span

    cdef int finish_window(self, int32_t* labels, int64_t start) except -1 nogil:
        """Write the window's labels, by following the back-pointers of the best hypothesis."""
        cdef int32_t* stack = self.stack.data()
        cdef int depth = 1
        cdef const Node* node
        stack[0] = span_at(self, -1).states[0].node
        while depth:
            depth -= 1
            node = &self.nodes[stack[depth]]
            labels[node.token] = node.action.label
            self.tokens[node.token].node = stack[depth]
            stack[depth] = node.left
            depth += node.left >= 0
            stack[depth] = node.right
            depth += node.right >= 0
        return 0
