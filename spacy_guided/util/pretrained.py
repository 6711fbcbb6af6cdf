"""Loading pretrained transformers. torch and transformers are imported only when one is loaded."""

import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

from ..errors import GuidedError, printable
from .cores import n_cores

TORCH_PACKAGES = ("torch", "transformers", "safetensors")
# bfloat16 is used only if it is this many times as fast: without CPU support it is slower. 8-bit
# weights are not used, since they labelled a quarter faster but lost two points.
MIN_BFLOAT16_SPEED_UP = 1.2


def are_installed(packages: Sequence[str]) -> bool:
    return all(map(find_spec, packages))


def check_installed(subject: str, packages: Sequence[str] = TORCH_PACKAGES) -> None:
    """Raise a GuidedError that says how to install the extra `teacher`, if `subject` lacks it."""
    if not are_installed(packages):
        raise GuidedError(
            f"{subject} needs the extra `teacher`. In the clone of spacy-guided, run:\n"
            "    pip install torch --index-url https://download.pytorch.org/whl/cpu\n"
            '    pip install ".[teacher]"\n'
            "The first line takes the CPU build of torch, which is gigabytes smaller."
        )


def load_config(name: str, role: str) -> Any:
    """Load a transformer's config from the Hugging Face hub or a folder."""
    import transformers

    return _from_pretrained(transformers.AutoConfig, name, f"{role} {name}")


def load_encoder(name: str, role: str, with_classifier: bool = False) -> tuple[Any, Any]:
    """Load a transformer encoder from the Hugging Face hub or a folder.

    role (str): What error messages call the model, such as "teacher".
    with_classifier (bool): Whether to load its trained layer for token classification too.
    RETURNS (tuple): Its tokenizer, and the model in float32.
    """
    import torch
    import transformers

    if "OMP_NUM_THREADS" not in os.environ:
        torch.set_num_threads(n_cores())
    transformers.logging.set_verbosity_error()  # it would list the weights of the unused heads
    if not sys.stderr.isatty():
        transformers.logging.disable_progress_bar()
    title = f"{role} {name}"
    tokenizer = _from_pretrained(transformers.AutoTokenizer, name, title)
    auto_class: Any = transformers.AutoModel
    if with_classifier:
        auto_class = transformers.AutoModelForTokenClassification
    model = _from_pretrained(auto_class, name, title, use_safetensors=True).float()
    if getattr(model.config, "is_encoder_decoder", False) or tokenizer.sep_token_id is None:
        raise GuidedError(printable(f"The {title} is no encoder, such as BERT is."))
    # Without its files, transformers makes up a tokenizer that knows only the special tokens.
    if len(tokenizer) < model.config.vocab_size / 2:
        problem = (
            f"The {title} lacks its tokenizer. It knows {len(tokenizer):,} of the "
            f"encoder's {model.config.vocab_size:,} pieces. Save the tokenizer there too, with "
            f"tokenizer.save_pretrained(folder)."
        )
        raise GuidedError(printable(problem))
    return tokenizer, model


def _from_pretrained(auto_class: Any, name: str, title: str, **options: Any) -> Any:
    try:
        return auto_class.from_pretrained(name, trust_remote_code=False, **options)
    except Exception as error:  # the libraries raise errors of many types
        cause = " ".join(str(error).split())[:400]
        needs_sentencepiece = re.search("(?i)tiktoken|sentencepiece|protobuf", str(error))
        if needs_sentencepiece and not are_installed(
            ("sentencepiece", "google", "google.protobuf")
        ):
            cause = "Its tokenizer needs more packages: pip install sentencepiece protobuf"
        problem = (
            f"Cannot load the {title}. It must be an encoder on the Hugging Face hub or "
            f"in a folder, with safetensors weights and no code of its own. {cause}"
        )
        raise GuidedError(printable(problem)) from None


def keep_lowest_layers(model: Any, n_layers: int) -> Any:
    """Delete a transformer's upper layers. Returns the rest, or None if they are in no one list."""
    import torch

    depth = getattr(model.config, "num_hidden_layers", 0)
    lists = [x for x in model.modules() if isinstance(x, torch.nn.ModuleList) and len(x) == depth]
    if len(lists) != 1:
        return None
    (layers,) = lists
    del layers[n_layers:]
    model.config.num_hidden_layers = len(layers)
    return layers


def word_pieces(tokenizer: Any, words: Sequence[str], max_pieces: int) -> list[list[int]]:
    """Return each word's first piece ids, tokenised as if a space came before the word."""
    # Put each word after another, since some tokenizers ignore `add_prefix_space`.
    texts = ["a", *(f"a {word}" for word in words)]
    first, *encoded = tokenizer(texts, add_special_tokens=False)["input_ids"]
    unknown = [tokenizer.unk_token_id or 0]
    return [ids[len(first) : len(first) + max_pieces] or unknown for ids in encoded]


def time_call(function: Callable[[], object]) -> float:
    """Return the seconds that a function's second call takes, since the first compiles kernels."""
    function()
    started = time.perf_counter()
    function()
    return time.perf_counter() - started
