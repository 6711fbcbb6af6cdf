"""Advice on what to do if an explained label is wrong."""

from .replay import Data


def suggest_remedy(token: Data, has_spans: bool) -> str:
    """Name the step that is most likely to correct a token's label, given what decided it."""
    if "mention_of" in token:
        return "Correct the longer name that it takes its type from, or lower mention_bias."
    if token["known"]:
        return (
            "Training had this word. Check its labels there with `spacy-guided audit`, and add a "
            "few sentences that use it in this way."
        )
    unseen = "Training never had this word, so add a few sentences that do."
    if not has_spans:
        return f"{unseen} `train --vectors auto` helps with all such words."
    advice = f"{unseen} For many such names, give a list to `train --terms`"
    if token["label"] != "O":
        return f"{advice}. To drop unsure spans, use `label --threshold`."
    if any(map(str.isdigit, token["text"])):
        return f"{advice}, or a pattern to `train --rule`."
    return f"{advice}. To miss fewer spans at the cost of more false ones, use `train --recall`."
