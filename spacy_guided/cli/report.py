"""`spacy-guided report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..corpora.diagnostics import Diagnostics
from ..corpora.options import ReadOptions
from . import common


@common.with_flags("options", panel="Reading the files")
def report(
    model: common.Model,
    data: Annotated[Path, typer.Argument(help="Gold data: anything that convert reads.")],
    html: common.HtmlFile = None,
    json: common.JsonFile = None,
    compare: Annotated[
        str | None, typer.Option(help="Another pipeline, to test the difference from it.")
    ] = None,
    gold_tokens: Annotated[
        bool, typer.Option("--gold-tokens", help="Give the pipeline the tokens, not the raw text.")
    ] = False,
    gold_sentences: Annotated[
        bool, typer.Option("--gold-sentences", help="Give it the tokens and the sentence starts.")
    ] = False,
    code: common.CodeFile = None,
    *,
    options: ReadOptions,
) -> None:
    """Report a pipeline's errors on gold data. The reading flags are those of convert."""
    # Imported late, so that --help does not wait for spaCy.
    from tqdm import tqdm

    from ..corpora.loading import load
    from ..evaluation import views
    from ..evaluation.pipeline_run import InputMode
    from ..evaluation.report import build_report
    from ..storage.pipelines import import_code, load_pipeline

    diagnostics = Diagnostics()
    common.check_outputs(html, json, data)
    import_code(code)
    nlp = load_pipeline(model)
    other = None if compare is None else load_pipeline(compare)
    stream = load([data], nlp.vocab, options, diagnostics, nlp.tokenizer)
    docs = list(tqdm(stream, desc="Reading", unit=" docs", leave=False, disable=None))
    names = {"model": model, "data": str(data), "other_model": compare}
    given = InputMode.GOLD_TOKENS if gold_tokens else InputMode.RAW_TEXT
    given = InputMode.GOLD_SENTENCES if gold_sentences else given
    found: dict[str, Any] = names | build_report(nlp, docs, other, given)
    found["notes"] += diagnostics.warnings()
    text = views.as_text(found)
    common.deliver(found, text, lambda: views.as_page(found), html, json)
