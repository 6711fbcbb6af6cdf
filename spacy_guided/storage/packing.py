"""Integer arrays as compressed bytes that are quick to write and to read."""

import zlib

import numpy as np
from numpy.typing import DTypeLike


def pack_array(array: np.ndarray) -> list[bytes]:
    """One zlib stream for each byte of the numbers, the lowest first.

    The high bytes are nearly constant and the low ones nearly random, so apart they need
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
    size = np.dtype(dtype).itemsize
    columns = [np.frombuffer(zlib.decompress(plane), np.uint8) for plane in planes]
    if len(columns) != size:
        raise ValueError("an array has the wrong number of bytes to a number")
    array = np.stack(columns, axis=1).view(f"<u{size}").ravel().astype(f"u{size}", copy=False)
    if np.dtype(dtype).kind == "i":
        array = (array >> 1) ^ -(array & 1)
    return array.view(dtype)


def pack_keys(sorted_keys: np.ndarray) -> list[bytes]:
    return pack_array(np.diff(sorted_keys, prepend=np.uint32(0)))


def unpack_keys(planes: list[bytes]) -> np.ndarray:
    return np.cumsum(unpack_array(planes, np.uint32), dtype=np.uint32)
