"""The weights of span scores. The factories import this, so it must not load the kernel."""

SENTENCE_WEIGHTS: dict[str, float | None] = {"sents_f": 1.0, "sents_p": 0.0, "sents_r": 0.0}


def span_weights(prefix: str) -> dict[str, float | None]:
    return {f"{prefix}_f": 1.0, f"{prefix}_p": 0.0, f"{prefix}_r": 0.0, f"{prefix}_per_type": None}
