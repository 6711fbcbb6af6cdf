"""The `spacy-guided report` command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..corpora.diagnostics import Diagnostics
from ..corpora.options import ReadOptions
from . import common


@common.add_flags("options", panel="Reading the files")
def report(
    model: common.ModelArgument,
    data: Annotated[Path, Argument(help="Gold data: anything that convert reads.")],
    html: common.HtmlOption = None,
    json: common.JsonOption = None,
    compare: Annotated[
        str | None, Option(help="Another pipeline, to test the difference from it.")
    ] = None,
    gold_tokens: Annotated[
        bool, Option("--gold-tokens", help="Give the pipeline the tokens, not the raw text.")
    ] = False,
    gold_sentences: Annotated[
        bool, Option("--gold-sentences", help="Give it the tokens and the sentence starts.")
    ] = False,
    code: common.CodeOption = None,
    *,
    options: ReadOptions,
) -> None:
    """Report a pipeline's errors on gold data. The reading flags are those of convert."""
    from tqdm import tqdm

    from ..corpora.loading import load_gold_docs
    from ..evaluation import views
    from ..evaluation.pipeline_run import InputMode
    from ..evaluation.report import build_report
    from ..storage.pipelines import import_code, load_pipeline

    diagnostics = Diagnostics()
    common.check_outputs(html, json, data)
    import_code(code)
    nlp = load_pipeline(model)
    other = None if compare is None else load_pipeline(compare)
    stream = load_gold_docs([data], nlp.vocab, options, diagnostics, nlp.tokenizer)
    docs = list(tqdm(stream, desc="Reading", unit=" docs", leave=False, disable=None))
    names = {"model": model, "data": str(data), "other_model": compare}
    mode = InputMode.GOLD_TOKENS if gold_tokens else InputMode.RAW_TEXT
    mode = InputMode.GOLD_SENTENCES if gold_sentences else mode
    result: dict[str, Any] = names | build_report(nlp, docs, other, mode)
    result["notes"] += diagnostics.warnings()
    common.write_results(result, views.as_text(result), lambda: views.as_page(result), html, json)
