"""`spacy-guided explain`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import GuidedError, check_choice, printable, suggest
from . import common

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc


def explain(
    model: common.Model,
    text: Annotated[str, typer.Argument(help="The text to label.")],
    component: Annotated[str | None, typer.Option(help="Explain only this component.")] = None,
    word: Annotated[
        list[str] | None, typer.Option(help="Explain the tokens with this text. Repeatable.")
    ] = None,
    features: Annotated[
        int, typer.Option(min=0, help="How many features to print for, and against.")
    ] = 3,
    html: common.HtmlFile = None,
    json: common.JsonFile = None,
    code: common.CodeFile = None,
) -> None:
    """Show how each token got its label: when, beside which labels, and by which features."""
    # Imported late, so that --help does not wait for spaCy.
    from ..explanations import views
    from ..storage.pipelines import import_code, load_pipeline

    if not text.strip():
        raise GuidedError("The text is empty. Give a sentence, in quotes.")
    if text.encode(errors="replace").decode() != text:
        raise GuidedError("The text is not valid Unicode. Check your terminal's encoding.")
    common.check_outputs(html, json)
    import_code(code)
    nlp = load_pipeline(model)
    found = _explain_each(nlp, nlp.make_doc(text), _chosen(nlp, component))
    tokens = dict.fromkeys(token["text"] for data in found for token in data["tokens"])
    for missing in (x for x in word or () if x not in tokens):
        raise GuidedError(printable(f"No token is '{missing}'. {suggest(missing, tokens)}"))
    printed = "\n\n".join(views.as_text(data, features, word or ()) for data in found)
    common.deliver(found, printed, lambda: views.as_page(found, word or ()), html, json)


def _chosen(nlp: "Language", component: str | None) -> list[str]:
    """The components to explain. Any that cannot be explained are skipped, unless none is left."""
    from ..pipeline.base import GuidedPipe

    guided = {name: pipe for name, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)}
    if not guided:
        raise GuidedError(
            f"The pipeline has no guided component to explain. Its components are {nlp.pipe_names}."
        )
    if component is not None:
        check_choice("--component", component, guided)
        guided = {component: guided[component]}
    refusals = {}
    for name, pipe in guided.items():
        try:
            pipe.sequence_model.check_explains()
        except GuidedError as error:
            refusals[name] = printable(f"'{name}' cannot be explained. {error}")
    if len(refusals) == len(guided):
        raise GuidedError(" ".join(refusals.values()))
    for refusal in refusals.values():
        typer.echo(f"Warning: {refusal}", err=True)
    return [name for name in guided if name not in refusals]


def _explain_each(nlp: "Language", doc: "Doc", names: list[str]) -> list[dict[str, Any]]:
    """Run the pipeline, explaining each named component on the Doc as that component gets it."""
    found = []
    for name in nlp.pipe_names[: nlp.pipe_names.index(names[-1]) + 1]:
        pipe: Any = nlp.get_pipe(name)
        if name in names:
            found.append(pipe.explain(doc).to_json())
        doc = pipe(doc)
    return found
