"""An array in a .npy file."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.core.limits import MAX_DATA_BYTES
from ses_control.files.kinds import Kind, check_kind
from ses_control.files.text import file_error, read_bytes


def read_npy(path: Path) -> NDArray[Any]:
    """The header is checked first: it may promise a pickle, or more than the file holds."""
    check_kind(path, Kind.ARRAY)
    content = read_bytes(path, MAX_DATA_BYTES)
    file = io.BytesIO(content)
    try:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, by_column, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.kind in "iufc":
            values = np.frombuffer(content, dtype, offset=file.tell())
            return values.reshape(shape, order="F" if by_column else "C")
    # A damaged header fails in Python's tokenizer and parser, in many ways.
    except Exception:
        raise file_error(
            path, None, "This is not a whole .npy file. Save it again with numpy.save."
        ) from None
    held = "Python objects, which are never loaded" if dtype.hasobject else f"the type {dtype}"
    raise file_error(path, None, f"It holds {held}. Save an array of float or complex.")
