"""Serializes SNoW's tables of weighted links from features or words to tags."""

from typing import Any

import numpy as np

from ...kernel.snow.winnow import LinkTable
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys


def pack_links(links: LinkTable) -> dict[str, Any]:
    """Pack a table of (key, label, weight) links as data for msgpack."""
    keys, labels, weights = links.to_arrays()
    return {
        "keys": pack_keys(keys),
        "labels": pack_array(labels),
        "weights": pack_array(weights.view(np.uint32)),
    }


def unpack_links(state: dict[str, Any], n_labels: int) -> tuple[np.ndarray, ...]:
    """Unpack and validate saved links, as arrays of keys, labels and weights."""
    labels = unpack_array(state["labels"], np.uint16)
    if (labels >= n_labels).any():
        raise ValueError("a link leads to a label that the model lacks")
    weights = unpack_array(state["weights"], np.uint32).view(np.float32)
    return unpack_keys(state["keys"]), labels, weights
