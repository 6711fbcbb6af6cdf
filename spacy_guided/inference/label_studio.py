"""Read and write Label Studio's labelling configs and predictions, for `label` and `serve`."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from statistics import mean
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..errors import GuidedError, quote
from ..pages.colours import assign_colours
from ..pages.rendering import render
from .labelled_doc import PredictedSpan

Region = dict[str, Any]  # one labelled span in a Label Studio result


class LabelChoice(NamedTuple):
    """One <Label> tag in a Label Studio labelling config.

    value (str): The name that Label Studio's results use for the label.
    model_labels (Sequence[str]): The model labels that map to it. Training uses the first.
    """

    value: str
    model_labels: Sequence[str]


class LabelsControl(NamedTuple):
    """A <Labels> tag in a Label Studio labelling config, with the <Text> tag that it annotates.

    name (str): The name of the <Labels> tag.
    to_name (str): The name of the <Text> tag.
    field (str): The field of a task's data that holds the text.
    choices (Sequence[LabelChoice]): The labels that an annotator can choose.
    choices_field (str | None): A field where tasks list more labels: <Labels value="$field">.
    """

    name: str
    to_name: str
    field: str
    choices: Sequence[LabelChoice] = ()
    choices_field: str | None = None

    def for_task(self, data: dict[str, Any]) -> "LabelsControl":
        """Return a copy of this <Labels> control with the labels that a task's data lists."""
        if self.choices_field is None:
            return self
        listed = _get_field(data, self.choices_field)
        tags = [x for x in listed if isinstance(x, dict)] if isinstance(listed, list) else []
        return self._replace(choices=[*self.choices, *map(_parse_choice, tags)])

    def value_for(self, label: str) -> str | None:
        """Map a model's label to its Label Studio value, matching exactly, then ignoring case."""
        for normalize in str, str.casefold:
            for choice in self.choices:
                if normalize(label) in map(normalize, choice.model_labels):
                    return choice.value
        return None

    def label_for(self, value: str) -> str:
        """Map a Label Studio value to the model label to train on."""
        return next((x.model_labels[0] for x in self.choices if x.value == value), value)

    def task_text(self, data: dict[str, Any]) -> str:
        """Get a Label Studio task's text. An unannotated plain file has it under "$undefined$"."""
        value = _get_field(data, self.field)
        if value is None:
            value = data.get("$undefined$")
        if type(value) not in (str, int, float):
            keys = quote(", ".join(data))
            raise GuidedError(f"The task has no text in {quote(self.field)}. Its data has {keys}.")
        return str(value)


def _get_field(data: dict[str, Any], field: str) -> Any:
    """Look up a field in a task's data, as a key or as a dotted path. Returns None if missing."""
    if field in data:
        return data[field]
    value: Any = data
    for key in field.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


DEFAULT_CONTROL = LabelsControl("label", "text", "text")


def render_label_config(types: Sequence[str], has_label_issues: bool) -> str:
    """Render a Label Studio labelling config for span types, optionally showing label issues."""
    control, colours = DEFAULT_CONTROL, assign_colours(types)
    return render("labelling_config.xml", control=control, colours=colours, issues=has_label_issues)


@lru_cache(maxsize=16)
def parse_controls(config: str) -> list[LabelsControl]:
    """Parse a Label Studio labelling config's XML into its <Labels> controls."""
    if "<!ENTITY" in config:
        raise GuidedError("The labelling config declares XML entities, which are not read.")
    try:
        root = ElementTree.fromstring(config)
    except (ElementTree.ParseError, ValueError) as error:
        raise GuidedError(f"The labelling config is not XML: {error}.") from None
    if not (controls := list(_find_controls(root))):
        raise GuidedError('The labelling config has no <Labels> for a <Text value="$field">.')
    return controls


def _find_controls(root: ElementTree.Element) -> Iterator[LabelsControl]:
    texts = {text.get("name"): text for text in root.iter("Text")}
    for labels in root.iter("Labels"):
        text = texts.get(to_name := labels.get("toName", ""))
        if text is None or not (field := _data_field_of(text)):
            continue
        if text.get("valueType", "").lower() == "url":
            raise GuidedError('A <Text> has valueType="url", and no address is ever fetched.')
        choices = [_parse_choice(label.attrib) for label in labels.iter("Label")]
        yield LabelsControl(labels.get("name", ""), to_name, field, choices, _data_field_of(labels))


def _data_field_of(tag: ElementTree.Element) -> str | None:
    """The task field that an XML tag refers to with value="$field", or None."""
    field = re.fullmatch(r"\$(\S+)", tag.get("value", ""))
    return field[1] if field else None


def _parse_choice(attributes: dict[str, Any]) -> LabelChoice:
    shown = str(attributes.get("value", ""))
    listed = str(attributes.get("predicted_values", "")).split(",")
    predicted = [name.strip() for name in listed if name.strip()]
    value = str(attributes.get("alias") or shown)
    return LabelChoice(value, [*predicted, value, shown])


def make_region(span: PredictedSpan, text: str, value: str, control: LabelsControl) -> Region:
    """Convert a predicted span to a Label Studio region that has the label `value`."""
    offsets = {"start": span.start, "end": span.end, "text": text[span.start : span.end]}
    names = {"from_name": control.name, "to_name": control.to_name, "type": "labels"}
    score = {} if span.confidence is None else {"score": span.confidence}
    return {**names, "value": {**offsets, "labels": [value]}, **score}


def make_prediction(regions: Sequence[Region], version: str) -> dict[str, Any]:
    """Build a Label Studio prediction. Each region gets an id, or Label Studio would merge them."""
    scores = [region["score"] for region in regions if "score" in region]
    result = [{"id": f"span{number}", **region} for number, region in enumerate(regions, start=1)]
    return {"model_version": version, "score": round(mean(scores or [0]), 4), "result": result}
