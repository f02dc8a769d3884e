"""Whatever a user has for an array, a matrix or a count, in the one form that the solver takes."""

import io
import numbers
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from wavebound._errors import refusal

Array = NDArray[np.float64]

# The solver numbers rows with 32 bits.
_MOST_ROWS = 2**32 - 1


class Entries(NamedTuple):
    """A sparse matrix. Entries in one place add up."""

    shape: tuple[int, int]
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: Array


def is_sparse(value: object) -> bool:
    # Whoever has such a matrix has imported SciPy, which is slow to import.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_table(value: object) -> TypeGuard[Mapping[Any, Any]]:
    # SciPy's dok matrices are dicts.
    return isinstance(value, Mapping) and not is_sparse(value)


def is_array(value: object) -> bool:
    return is_sparse(value) or (hasattr(value, "__array__") and np.ndim(value) > 0)


def dense(value: Any, key: str) -> NDArray[Any]:
    """An array of real numbers, of whichever type they have."""
    if is_sparse(value):
        value = value.toarray()
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise refusal(key, "has masked entries; fill them first")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise refusal(key, f"is not an array of numbers: {error}") from None
    if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
        return array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        raise refusal(key, f"must have real numbers, not {array.dtype.name}")
    return array


def real(value: Any, key: str) -> Array:
    return np.require(dense(value, key), np.float64, "A")


def vector(value: Any, key: str) -> Array:
    """A row or a column will do."""
    shape = value.shape if is_sparse(value) else (value := real(value, key)).shape
    if sum(length != 1 for length in shape) > 1:
        raise refusal(key, f"expected a vector, but the shape is {shape}")
    return real(value, key).ravel()


def entries(value: Any, key: str) -> Entries:
    matrix: Any = value if is_sparse(value) else real(value, key)
    if matrix.ndim != 2:
        hint = "; scipy.sparse.diags makes one of a diagonal" if matrix.ndim == 1 else ""
        raise refusal(key, f"expected a matrix, but the shape is {matrix.shape}{hint}")
    if max(matrix.shape) > _MOST_ROWS:
        raise refusal(key, f"a matrix may have at most {_MOST_ROWS} rows and columns")
    if is_sparse(matrix):
        try:
            listed = matrix.tocoo()
        except ValueError as error:
            raise refusal(key, f"the matrix is damaged: {error}") from None
        rows, columns, values = listed.row, listed.col, real(listed.data, key)
        # SciPy checks these only when a matrix is made, and its arrays can be changed later.
        for indices, length in zip((rows, columns), matrix.shape, strict=True):
            if indices.shape != values.shape or ((indices < 0) | (indices >= length)).any():
                raise refusal(key, "the matrix is damaged: an index is missing or out of range")
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return Entries(matrix.shape, rows.astype(np.uintp), columns.astype(np.uintp), values)


def npy(array: Array) -> bytes:
    """The array's `.npy` file."""
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def count(value: object, key: str, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise refusal(key, f"must be a whole number, not {value!r}")
    if not 1 <= int(value) <= most:
        raise refusal(key, f"must be from 1 to {most}, not {value}")
    return int(value)
