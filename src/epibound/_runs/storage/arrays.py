"""Small HDF5 files of named arrays, for the parts of the store that are not runs."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from epibound._runs import disk
from epibound._runs.files import replacing
from epibound._runs.storage.shards import FORMAT


class Unreadable(Exception):
    """The file is there, but damaged."""


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray], note: Any = None) -> None:
    """`note` is anything that JSON can hold."""
    with disk.writing(path), replacing(path) as temporary:
        # Built in memory, because HDF5 does not fail cleanly on a full disk.
        with h5py.File(temporary.name, "w", driver="core", backing_store=False, track_order=True) as file:
            file.attrs["format"], file.attrs["note"] = FORMAT, json.dumps(note)
            for name, array in arrays.items():
                file.create_dataset(name, data=array, fletcher32=bool(np.ndim(array) and np.size(array)))
            file.flush()
            image = file.id.get_file_image()
        temporary.write_bytes(image)


def write_once(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """If several processes write this path at once, the first wins, and all should read it back."""
    own = path.with_name(f".{os.urandom(8).hex()}.partial")
    write_arrays(own, arrays)
    try:
        with suppress(FileExistsError):
            os.link(own, path)
    except OSError:  # a file system without hard links
        if not path.exists():
            own.replace(path)
    finally:
        own.unlink(missing_ok=True)


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], Any]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            return {name: np.asarray(data[()]) for name, data in file.items()}, json.loads(file.attrs["note"])
    except FileNotFoundError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise Unreadable(str(error)) from None
