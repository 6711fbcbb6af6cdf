"""Label Studio's labelling configs and predictions, for files and for the server."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from statistics import mean
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..errors import GuidedError, quote
from ..pages.colours import colours_of
from ..pages.rendering import render
from .labelled_doc import PredictedSpan


class Choice(NamedTuple):
    value: str  # as it appears in a result
    stands_for: Sequence[str]  # a model's types, of which the first is the one to learn


class Control(NamedTuple):
    """A <Labels> tag, with the <Text> that it marks."""

    name: str
    to_name: str
    field: str
    choices: Sequence[Choice] = ()
    choices_field: str | None = None  # where each task lists more, as in <Labels value="$labels">

    def for_task(self, data: dict[str, Any]) -> "Control":
        """The control with the choices that this task adds."""
        if self.choices_field is None:
            return self
        listed = _value_in(data, self.choices_field)
        tags = [x for x in listed if isinstance(x, dict)] if isinstance(listed, list) else []
        return self._replace(choices=[*self.choices, *map(_choice, tags)])

    def value_for(self, label: str) -> str | None:
        """The config's value for a model's label: an exact match, or else one that ignores case."""
        for spelled in str, str.casefold:
            for choice in self.choices:
                if spelled(label) in map(spelled, choice.stands_for):
                    return choice.value
        return None

    def label_for(self, value: str) -> str:
        return next((x.stands_for[0] for x in self.choices if x.value == value), value)

    def text_in(self, data: dict[str, Any]) -> str:
        """The task's text. A plain file's is under "$undefined$" until the task is annotated."""
        value = _value_in(data, self.field)
        if value is None:
            value = data.get("$undefined$")
        if type(value) not in (str, int, float):
            has = quote(", ".join(data))
            raise GuidedError(f"The task has no text in {quote(self.field)}. Its data has {has}.")
        return str(value)


def _value_in(data: dict[str, Any], field: str) -> Any:
    if field in data:
        return data[field]
    value: Any = data
    for key in field.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


OUR_CONTROL = Control("label", "text", "text")


def config_for(types: Sequence[str], has_doubts: bool) -> str:
    colours = colours_of(types)
    return render("labelling_config.xml", control=OUR_CONTROL, colours=colours, doubts=has_doubts)


@lru_cache(maxsize=16)
def controls_in(config: str) -> list[Control]:
    if "<!ENTITY" in config:
        raise GuidedError("The labelling config declares XML entities, which are not read.")
    try:
        root = ElementTree.fromstring(config)
    except (ElementTree.ParseError, ValueError) as error:
        raise GuidedError(f"The labelling config is not XML: {error}.") from None
    if not (controls := list(_controls(root))):
        raise GuidedError('The labelling config has no <Labels> for a <Text value="$field">.')
    return controls


def _controls(root: ElementTree.Element) -> Iterator[Control]:
    texts = {text.get("name"): text for text in root.iter("Text")}
    for labels in root.iter("Labels"):
        text = texts.get(to_name := labels.get("toName", ""))
        if text is None or not (field := _field_of(text)):
            continue
        if text.get("valueType", "").lower() == "url":
            raise GuidedError('A <Text> has valueType="url", and no address is ever fetched.')
        choices = [_choice(label.attrib) for label in labels.iter("Label")]
        yield Control(labels.get("name", ""), to_name, field, choices, _field_of(labels))


def _field_of(tag: ElementTree.Element) -> str | None:
    field = re.fullmatch(r"\$(\S+)", tag.get("value", ""))
    return field[1] if field else None


def _choice(attributes: dict[str, Any]) -> Choice:
    shown = str(attributes.get("value", ""))
    listed = str(attributes.get("predicted_values", "")).split(",")
    predicted = [name.strip() for name in listed if name.strip()]
    value = str(attributes.get("alias") or shown)
    return Choice(value, [*predicted, value, shown])


def region(span: PredictedSpan, text: str, value: str, control: Control) -> dict[str, Any]:
    place = {"start": span.start, "end": span.end, "text": text[span.start : span.end]}
    names = {"from_name": control.name, "to_name": control.to_name, "type": "labels"}
    score = {} if span.confidence is None else {"score": span.confidence}
    return {**names, "value": {**place, "labels": [value]}, **score}


def prediction(regions: Sequence[dict[str, Any]], version: str) -> dict[str, Any]:
    """A prediction of these regions. Each gets an id, or Label Studio would merge them."""
    scores = [own["score"] for own in regions if "score" in own]
    result = [{"id": f"span{number}", **own} for number, own in enumerate(regions, start=1)]
    return {"model_version": version, "score": round(mean(scores or [0]), 4), "result": result}
