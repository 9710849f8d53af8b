"""Reads NumPy and MATLAB files as named arrays of numbers. Nothing in them is run or unpickled."""

import io
import math
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import IO

import numpy as np

from epibound._study.errors import StudyError
from epibound._study.tables.layout import MAX_BYTES
from epibound._study.text import read_bytes

MOST_VALUES = 20_000_000  # in an array
UNNAMED = ""  # the one array of a .npy file


def holds_arrays(path: Path) -> bool:
    return path.suffix.lower() in (".npy", ".npz", ".mat")


def read_arrays(path: Path, wanted: Collection[str]) -> tuple[dict[str, np.ndarray], list[str]]:
    """The arrays whose names are `wanted`, in any letter case, or a file's only one; and the names of all."""
    data = read_bytes(path, limit=MAX_BYTES)
    folded = {name.casefold() for name in wanted}

    def chosen(shapes: dict[str, tuple[int, ...]]) -> list[str]:
        names = [name for name in shapes if name.casefold() in folded or len(shapes) == 1]
        for name in (name for name in names if math.prod(shapes[name]) > MOST_VALUES):
            raise StudyError(f"{path}: {name or 'the array'} has over {MOST_VALUES:,} values, which is the limit")
        return names

    try:
        if data.startswith(b"\x93NUMPY"):
            names = chosen({UNNAMED: _shape(io.BytesIO(data))})
            found = {UNNAMED: np.load(io.BytesIO(data), allow_pickle=False)}
        elif data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive, np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                shapes = {name: _shape(archive.open(f"{name}.npy")) for name in arrays.files}
                found, names = {name: arrays[name] for name in chosen(shapes)}, list(shapes)
        elif data.startswith(b"MATLAB 7.3"):
            import h5py

            with h5py.File(io.BytesIO(data)) as file:
                own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
                plain = [x for x in own if isinstance(file[x], h5py.Dataset) and not file[x].external]
                shapes = {x: file[x].shape for x in plain if file[x].attrs.get("MATLAB_class") != b"char"}
                found, names = {name: file[name][()].T for name in chosen(shapes)}, list(shapes)
        else:
            from scipy.io import loadmat, whosmat

            shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(data))}
            names, content = list(shapes), loadmat(io.BytesIO(data), variable_names=chosen(shapes))
            found = {name: content[name] for name in chosen(shapes)}
    except StudyError:
        raise
    except Exception as error:  # these readers raise all kinds for a damaged file
        raise StudyError(f"{path}: this is not a {path.suffix} file of numbers that can be read ({error})") from None
    if UNNAMED in found and found[UNNAMED].dtype.names:
        found = {name: found[UNNAMED][name] for name in found[UNNAMED].dtype.names or ()}
        names, found = list(found), {name: x for name, x in found.items() if name.casefold() in folded}
    return {name: _numbers(path, name, array) for name, array in found.items()}, names


def _shape(file: IO[bytes]) -> tuple[int, ...]:
    reader = np.lib.format
    header = reader.read_array_header_1_0 if reader.read_magic(file) == (1, 0) else reader.read_array_header_2_0
    return header(file)[0]


def _numbers(path: Path, name: str, array: np.ndarray) -> np.ndarray:
    label = name or "the array"
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiub":
        raise StudyError(f"{path}: {label} must be a plain array of real numbers; a struct, a cell or text is not")
    if array.ndim > 2 or not array.size:
        raise StudyError(f"{path}: {label} has the shape {array.shape}; it must be a list or a matrix, and not empty")
    if np.isinf(array).any():
        raise StudyError(f"{path}: {label} holds an infinite value; write NaN for one that is missing")
    return np.atleast_1d(array).astype(float)
