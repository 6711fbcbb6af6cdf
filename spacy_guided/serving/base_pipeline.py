"""The base pipeline from which `serve --learn` continues training. The folder keeps a copy."""

from hashlib import sha256
from pathlib import Path

from ..errors import GuidedError, Say, printable
from ..storage.live_folder import BASE, FORMAT, MODEL, START
from ..storage.pipelines import load_pipeline
from ..storage.sources import folder_files
from ..storage.staging import staging
from .store import AnnotationStore


def is_placeholder_model(store: AnnotationStore, model: str, has_data: bool) -> bool:
    """Whether the named pipeline is served only until one is trained, rather than used as a base.

    That is so if the --learn folder starts from labelled data, since it then trains on that alone.
    """
    if _is_inside_store(store, model) or store.folder.base():
        return False
    has_export = any(record.get("exported") for record in store.annotations.current())
    return has_data or has_export or (store.path / START).exists()


def _is_inside_store(store: AnnotationStore, model: str) -> bool:
    """Whether `model` is the path of the --learn folder's own trained pipeline or base pipeline."""
    return Path(model).resolve() in ((store.path / x).resolve() for x in (MODEL, BASE))


def update_manifest(
    store: AnnotationStore, model: str | None, lang: str | None, code: Path | None, say: Say
) -> None:
    """Record the base pipeline, language and code file in the --learn folder, and copy the base.

    Whatever the command leaves out keeps the value that the folder's manifest already has.
    """
    manifest = store.manifest
    if model and _is_inside_store(store, model):
        model = None
    if not model and manifest.format < FORMAT and (model := store.folder.base()):
        say(printable(f"{store.path} did not record its base. By its pipeline, that is {model}"))
    if manifest.code and not code:
        message = f"{store.path} was begun with --code {manifest.code}. Give it."
        raise GuidedError(printable(message))
    if model:
        nlp = load_pipeline(model)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The pipeline's language is '{nlp.lang}'. Leave out --lang.")
        with staging(store.path, ()) as draft:
            nlp.to_disk(draft / BASE)
            digest = _hash_folder(draft / BASE)
        if manifest.base_digest not in (None, digest):
            say(printable(f"{store.path} now trains from {model}, in place of its earlier base"))
        manifest = manifest._replace(base=model, base_digest=digest, lang=None)
        manifest = manifest._replace(code=code.name if code else None)
    elif manifest.base:
        say(printable(f"Continuing from {store.path / BASE}, the copy of {manifest.base}"))
    if lang and not manifest.base:
        manifest = manifest._replace(lang=lang)
    store.set_manifest(manifest)


def _hash_folder(folder: Path) -> str:
    digest = sha256()
    for file in folder_files(folder):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
