"""NumPy's `.npy`, mapped into memory and never unpickled."""

import io
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from kinsplit.io.input_file import InputFile
from kinsplit.io.matrices.matrix import Matrix, require_room
from kinsplit.io.reading import Reading


def is_npy(source: InputFile) -> bool:
    return source.head.startswith(npy_format.MAGIC_PREFIX)


def read_npy(source: InputFile, reading: Reading) -> Matrix:
    with source.path.open("rb") if source.can_be_mapped else io.BytesIO(source.data) as stream:
        try:
            if npy_format.read_magic(stream) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(stream)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(stream)
        except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
            raise reading.error("this is not a .npy file, or it is damaged or cut off") from None
        start, end = stream.tell(), stream.seek(0, io.SEEK_END)
    if dtype.hasobject:
        raise reading.error("it holds pickled objects, which can run code and are never loaded")
    if dtype.kind not in "fiu" or len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise reading.error(f"it must hold a square matrix of numbers, not {dtype} in {shape}")
    if end - start != shape[0] ** 2 * dtype.itemsize:
        raise reading.error(f"it is damaged or cut off: its size does not fit the shape {shape}")

    values = source.array(dtype, start).reshape(shape)
    if dtype not in (np.dtype(np.float32), np.dtype(np.float64)):
        require_room(len(values), reading)
        values = np.array(values, np.float64)
    reading.facts["ids"] = "row numbers, from 0"
    return Matrix(values.T if fortran else values, None)
