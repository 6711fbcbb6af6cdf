"""The `spacy-guided explain` command."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ..errors import GuidedError, check_choice, did_you_mean, printable
from . import common

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc


def explain(
    model: common.ModelArgument,
    text: Annotated[str, Argument(help="The text to label.")],
    component: Annotated[str | None, Option(help="Explain only this component.")] = None,
    word: Annotated[
        list[str] | None, Option(help="Explain the tokens with this text. Repeatable.")
    ] = None,
    features: Annotated[
        int, Option(min=0, help="How many features to print for, and against.")
    ] = 3,
    html: common.HtmlOption = None,
    json: common.JsonOption = None,
    code: common.CodeOption = None,
) -> None:
    """Show how each token got its label: when, beside which labels, and by which features."""
    from ..explanations import views
    from ..storage.pipelines import import_code, load_pipeline

    if not text.strip():
        raise GuidedError("The text is empty. Give a sentence, in quotes.")
    if text.encode(errors="replace").decode() != text:
        raise GuidedError("The text is not valid Unicode. Check your terminal's encoding.")
    common.check_outputs(html, json)
    import_code(code)
    nlp = load_pipeline(model)
    results = _explain_components(nlp, nlp.make_doc(text), _select_components(nlp, component))
    tokens = dict.fromkeys(token["text"] for data in results for token in data["tokens"])
    words = word or ()
    if missing := [x for x in words if x not in tokens]:
        raise GuidedError(
            printable(f"No token is '{missing[0]}'. {did_you_mean(missing[0], tokens)}")
        )
    printed = "\n\n".join(views.render_text(data, features, words) for data in results)
    common.write_results(results, printed, lambda: views.render_page(results, words), html, json)


def _select_components(nlp: "Language", component: str | None) -> list[str]:
    """Name the components to explain. Warn of any that cannot be, or raise if none can."""
    from ..pipeline.base import GuidedPipe

    guided = {name: pipe for name, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)}
    if not guided:
        problem = "The pipeline has no guided component to explain."
        raise GuidedError(f"{problem} Its components are {nlp.pipe_names}.")
    if component is not None:
        check_choice("--component", component, guided)
        guided = {component: guided[component]}
    errors = {}
    for name, pipe in guided.items():
        try:
            pipe.sequence_model.check_can_explain()
        except GuidedError as error:
            errors[name] = printable(f"'{name}' cannot be explained. {error}")
    if len(errors) == len(guided):
        raise GuidedError(" ".join(errors.values()))
    for message in errors.values():
        typer.echo(f"Warning: {message}", err=True)
    return [name for name in guided if name not in errors]


def _explain_components(nlp: "Language", doc: "Doc", names: list[str]) -> list[dict[str, Any]]:
    """Run the pipeline, explaining each named component on the Doc as that component gets it."""
    results = []
    for name in nlp.pipe_names[: nlp.pipe_names.index(names[-1]) + 1]:
        pipe: Any = nlp.get_pipe(name)
        if name in names:
            results.append(pipe.explain(doc).to_json())
        doc = pipe(doc)
    return results
