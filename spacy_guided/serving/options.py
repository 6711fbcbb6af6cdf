"""The settings of the `serve` command. Importing this module does not import spaCy."""

from dataclasses import dataclass

from ..settings import Settings, setting, whole_number

SECRET_VARIABLE = "GUIDED_SECRET"


@dataclass(frozen=True)
class ServeOptions(Settings):
    """The command-line options of `spacy-guided serve`."""

    host: str = setting("127.0.0.1", "The address to listen on. By default only this machine's.")
    port: int = setting(9090, "By default 9090. With 0, any free one.", whole_number(0, 65535))
    secret: str | None = setting(
        None, f"What every request must give. It is safer in the variable {SECRET_VARIABLE}."
    )
    confidence: bool = setting(False, "Give each label's confidence in the records of /label.")
