"""Encoders that break our assumptions, tiny and untrained. It needs the extra `teacher`."""

import pytest
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.annotation.layers import ENTITIES
from spacy_guided.training.distillation.heads import heads_for
from spacy_guided.util import pretrained

pytestmark = pytest.mark.slow
torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
tokenizers = pytest.importorskip("tokenizers")
encoder = pytest.importorskip("spacy_guided.training.distillation.encoder")
WORDS = ["we", "like", "Oslo", "a", "lot"]
SPECIAL = {f"{name}_token": f"[{name.upper()}]" for name in ("pad", "unk", "cls", "sep")}


def save_encoder(config_class, path, with_tokenizer=True, **sizes):
    """Its tokenizer is ModernBERT's kind: byte-level, and of no class that adds a space."""
    pieces = tokenizers.ByteLevelBPETokenizer()
    pieces.train_from_iterator([" ".join(2 * WORDS)] * 9, special_tokens=list(SPECIAL.values()))
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_object=pieces._tokenizer, **SPECIAL)
    config = config_class(vocab_size=len(tokenizer), pad_token_id=0, **sizes)
    transformers.AutoModel.from_config(config).save_pretrained(path)
    if with_tokenizer:
        tokenizer.save_pretrained(path)
    return str(path)


def save_bert(config_class, path, **options):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    return save_encoder(config_class, path, intermediate_size=16, **sizes, **options)


def load_teacher(folder):
    gold = Doc(Vocab(), 60 * WORDS, ents=60 * ["O", "O", "B-LOC", "O", "O"])
    teacher = encoder.EncoderTeacher(folder, [heads_for([ENTITIES], [gold])], seed=0)
    return teacher, teacher.make_examples([gold])


def test_words_keep_their_leading_space(tmp_path):
    teacher, examples = load_teacher(save_bert(transformers.ModernBertConfig, tmp_path))
    pieces = teacher.tokenizer.convert_ids_to_tokens(examples[0][0].pieces[1:4])
    assert pieces == ["Ġwe", "Ġlike", "ĠOslo"]


def test_a_folder_with_no_tokenizer_is_refused(tmp_path):
    with pytest.raises(GuidedError, match="lacks its tokenizer|Cannot load the teacher"):
        load_teacher(save_bert(transformers.BertConfig, tmp_path, with_tokenizer=False))


def test_an_encoder_with_no_limit_on_positions_learns_and_labels(tmp_path):
    sizes = {"d_model": 16, "n_layer": 1, "n_head": 2, "d_inner": 16}
    teacher, examples = load_teacher(save_encoder(transformers.XLNetConfig, tmp_path, **sizes))
    assert sum(len(window.words) for window, _ in examples) == 300
    assert len(list(teacher.fine_tune(examples, 2))) == 2
    teacher.label([doc := Doc(Vocab(), WORDS)])
    assert doc.has_annotation("ENT_IOB", require_complete=True)


def test_apples_gpu_is_tried_and_left_if_it_fails(tmp_path, monkeypatch):
    if torch.cuda.is_available() or torch.backends.mps.is_available():
        pytest.skip("this machine has a GPU")
    teacher, examples = load_teacher(save_bert(transformers.BertConfig, tmp_path))
    tried, move = [], teacher.to
    monkeypatch.setattr(encoder.torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(teacher, "to", lambda device: tried.append(device.type) or move(device))
    assert min(teacher.choose_device_and_dtype(examples)) > 0
    assert tried == ["mps", "cpu"] and teacher.device.type == "cpu"


def test_the_missing_packages_of_a_sentencepiece_tokenizer_are_named(monkeypatch):
    class Failing:
        def from_pretrained(*_, **__):
            raise ValueError("`tiktoken` is required to read a `tiktoken` file.")

    monkeypatch.setattr(pretrained, "find_spec", lambda name: None)
    with pytest.raises(GuidedError, match="pip install sentencepiece protobuf$"):
        pretrained._from_pretrained(Failing, "microsoft/deberta-v3-base", "teacher")
