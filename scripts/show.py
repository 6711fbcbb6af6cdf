"""Print one sentence as a pipeline labels it."""

import spacy
import typer
from wasabi import table


def main(pipeline: str, text: str) -> None:
    doc = spacy.load(pipeline)(text)
    rows = [(token.text, token.tag_, token.ent_type_) for token in doc]
    print(table(rows, header=("Word", "Tag", "Entity"), divider=True))


if __name__ == "__main__":
    typer.run(main)
