"""The pipeline that a live folder goes on from, of which the folder keeps a copy."""

from hashlib import sha256
from pathlib import Path

from ..errors import GuidedError, Say, printable
from ..storage.live_folder import BASE, FORMAT, MODEL, START
from ..storage.pipelines import load_pipeline
from ..storage.sources import folder_files
from ..storage.staging import staging
from .store import AnnotationStore


def is_stand_in(store: AnnotationStore, model: str, has_data: bool) -> bool:
    """A folder that begins from data learns from that alone. A pipeline serves until it has."""
    if _is_own(store, model) or store.folder.base():
        return False
    has_export = any(record.get("exported") for record in store.annotations.current())
    return has_data or has_export or (store.path / START).exists()


def _is_own(store: AnnotationStore, model: str) -> bool:
    return Path(model).resolve() in ((store.path / name).resolve() for name in (MODEL, BASE))


def record_origin(
    store: AnnotationStore, model: str | None, lang: str | None, code: Path | None, say: Say
) -> None:
    """Record what the command names. Whatever it leaves out stays as the folder has it."""
    manifest = store.manifest
    if model and _is_own(store, model):
        model = None
    if not model and manifest.format < FORMAT and (model := store.folder.base()):
        say(printable(f"{store.path} did not record its base. By its pipeline, that is {model}"))
    if manifest.code and not code:
        raise GuidedError(
            printable(f"{store.path} was begun with --code {manifest.code}. Give it.")
        )
    if model:
        nlp = load_pipeline(model)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The pipeline's language is '{nlp.lang}'. Leave out --lang.")
        with staging(store.path, ()) as draft:
            nlp.to_disk(draft / BASE)
            digest = _digest(draft / BASE)
        if manifest.base_digest not in (None, digest):
            say(printable(f"{store.path} now goes on from {model}, in place of its earlier base"))
        manifest = manifest._replace(base=model, base_digest=digest, lang=None)
        manifest = manifest._replace(code=code.name if code else None)
    elif manifest.base:
        say(printable(f"Going on from {store.path / BASE}, the copy of {manifest.base}"))
    if lang and not manifest.base:
        manifest = manifest._replace(lang=lang)
    store.set_manifest(manifest)


def _digest(folder: Path) -> str:
    digest = sha256()
    for file in folder_files(folder):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
