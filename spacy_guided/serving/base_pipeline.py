"""The base pipeline from which `serve --learn` continues training. The folder keeps a copy."""

from hashlib import sha256
from pathlib import Path

from ..errors import Echo, GuidedError, printable
from ..storage.live_folder import BASE_DIR, DATA_FILE, FOLDER_FORMAT, MODEL_DIR
from ..storage.pipelines import load_pipeline
from ..storage.sources import find_files
from ..storage.staging import staging_folder
from .store import AnnotationStore


def is_placeholder_model(store: AnnotationStore, model: str, has_data: bool) -> bool:
    """Whether the named pipeline is served only until one is trained, rather than used as a base.

    That is so if the --learn folder starts from labelled data, since it then trains on that alone.
    """
    if _is_inside_store(store, model) or store.folder.base():
        return False
    has_export = any(record.get("exported") for record in store.annotations.current())
    return has_data or has_export or (store.path / DATA_FILE).exists()


def _is_inside_store(store: AnnotationStore, model: str) -> bool:
    """Whether `model` is the path of the --learn folder's own trained pipeline or base pipeline."""
    return Path(model).resolve() in ((store.path / x).resolve() for x in (MODEL_DIR, BASE_DIR))


def update_manifest(
    store: AnnotationStore, model: str | None, lang: str | None, code: Path | None, echo: Echo
) -> None:
    """Record the base pipeline, language and code file in the --learn folder, and copy the base.

    Whatever the command leaves out keeps the value that the folder's manifest already has.
    """
    manifest = store.manifest
    if model and _is_inside_store(store, model):
        model = None
    if not model and manifest.format < FOLDER_FORMAT and (model := store.folder.base()):
        echo(printable(f"{store.path} did not record its base. By its pipeline, that is {model}"))
    if manifest.code and not code:
        message = f"{store.path} was begun with --code {manifest.code}. Give it."
        raise GuidedError(printable(message))
    if model:
        nlp = load_pipeline(model)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The pipeline's language is '{nlp.lang}'. Leave out --lang.")
        with staging_folder(store.path, ()) as draft:
            nlp.to_disk(draft / BASE_DIR)
            digest = _hash_folder(draft / BASE_DIR)
        if manifest.base_digest not in (None, digest):
            echo(printable(f"{store.path} now trains from {model}, in place of its earlier base"))
        manifest = manifest._replace(base=model, base_digest=digest, lang=None)
        manifest = manifest._replace(code=code.name if code else None)
    elif manifest.base:
        echo(printable(f"Continuing from {store.path / BASE_DIR}, the copy of {manifest.base}"))
    if lang and not manifest.base:
        manifest = manifest._replace(lang=lang)
    store.set_manifest(manifest)


def _hash_folder(folder: Path) -> str:
    digest = sha256()
    for file in find_files(folder):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
