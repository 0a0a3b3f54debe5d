"""Messages as bytes, for the way to a worker and back."""

import io
import pickle
from typing import Any

import numpy as np


def _reduce_array(array: np.ndarray[Any, Any]) -> Any:
    """NumPy's own way also pickles the dtype as an object, which takes longer than the data."""
    if array.dtype.kind in "biuf" and array.flags.c_contiguous:
        return np.ndarray, (array.shape, array.dtype.str, pickle.PickleBuffer(array.data))
    return array.__reduce_ex__(5)


class _Pickler(pickle.Pickler):
    dispatch_table = {np.ndarray: _reduce_array}  # noqa: RUF012


def dumps(message: Any) -> bytes:
    """What `pickle.loads` reads."""
    file = io.BytesIO()
    _Pickler(file, 5).dump(message)
    return file.getvalue()
