"""Fast compression of integer arrays, for saved models."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike


def pack_array(array: np.ndarray) -> list[bytes]:
    """Compress an integer array as one zlib stream for each byte position, the lowest first.

    The high bytes are nearly constant and the low ones nearly random, so once separated they need
    only run lengths and Huffman codes, the fast half of zlib.
    """
    if array.dtype.kind == "i":
        # Zigzag: a small negative number should have high bytes of zero too.
        array = (array << 1) ^ (array >> (8 * array.itemsize - 1))
    planes = []
    for byte in range(array.itemsize):
        compressor = zlib.compressobj(strategy=zlib.Z_RLE)
        plane = (array >> 8 * byte).astype(np.uint8).tobytes()
        planes.append(compressor.compress(plane) + compressor.flush())
    return planes


def unpack_array(planes: list[bytes], dtype: DTypeLike) -> np.ndarray:
    """Decompress the result of `pack_array` into a flat array of the given integer type."""
    size = np.dtype(dtype).itemsize
    columns = [np.frombuffer(zlib.decompress(plane), np.uint8) for plane in planes]
    if len(columns) != size:
        raise ValueError("an array has the wrong number of bytes to a number")
    array = np.stack(columns, axis=1).view(f"<u{size}").ravel().astype(f"u{size}", copy=False)
    if np.dtype(dtype).kind == "i":
        array = (array >> 1) ^ -(array & 1)
    return array.view(dtype)


def pack_keys(sorted_keys: np.ndarray) -> list[bytes]:
    """Compress a sorted uint32 array by storing the differences between neighbours."""
    return pack_array(np.diff(sorted_keys, prepend=np.uint32(0)))


def unpack_keys(planes: list[bytes]) -> np.ndarray:
    """Decompress the result of `pack_keys` into a sorted uint32 array."""
    return np.cumsum(unpack_array(planes, np.uint32), dtype=np.uint32)


def pack_matrix(matrix: np.ndarray) -> dict[str, Any]:
    """Compress an array of integers or floats with its shape. Floats are stored by their bits."""
    numbers = matrix.view(f"u{matrix.itemsize}") if matrix.dtype.kind == "f" else matrix
    return {"shape": list(matrix.shape), "planes": pack_array(numbers.ravel())}


def unpack_matrix(state: dict[str, Any], dtype: DTypeLike) -> np.ndarray:
    """Decompress the result of `pack_matrix`, which was given an array of this type."""
    return unpack_array(state["planes"], dtype).reshape(state["shape"])
