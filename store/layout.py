"""The layout of one data file: from `Contents` to the bytes of an HDF5 file, and back.

docs/store-format.md describes the same layout for other programs. Every later release must read it,
so the names of datasets and the keys of `about` never change. The dataset `about` is JSON, and
holds a CRC-32 for each of the other datasets.
"""

import io
import json
import time
import uuid
import zlib
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .arrays import encode, narrow
from .errors import NewerFormatError
from .keys import leading
from .questions import Questions
from .tables import (
    CODED,
    COLUMNS,
    STATUSES,
    Contents,
    Points,
    Records,
    Run,
    Sweep,
)

FORMAT = "qinvert-store"
FORMAT_VERSION = 1

# A longer list of questions is written as columns as well as in JSON. Parsing that JSON would take
# longer than computing the answers.
MOST_PARSED = 200

# A constant column of more bytes than this is stored as HDF5's fill value, and takes no space.
SHORT_BYTES = 64
# The models' texts are always compressed. Other texts are if they have more bytes than this.
LONG_TEXT = 4096

# From this version on, HDF5 keeps checksums of its own structures. Ours cover the data.
_HDF5_VERSION = ("v110", "v110")


def encode_file(contents: Contents) -> bytes:
    """The bytes of a file that holds `contents`.

    Each file gets a random id, so equal contents never give the same bytes, or the same name.
    """
    records = contents.records
    questions = Questions.joined([records.questions, *(some.questions for some in contents.points)])
    arrays = {f"records/{name}": records[name] for name in COLUMNS}
    arrays |= {f"records/{name}": narrow(records[name]) for name in CODED}
    arrays["models/key"] = records.keys
    sweeps = [
        _encode_points(_by_key(points), f"sweeps/{place}", arrays, questions)
        for place, points in enumerate(contents.points)
    ]
    texts = [*map(contents.models.__getitem__, records.keys.tolist()), ""]
    arrays["models/text"] = _bytes("\n".join(texts))
    arrays["questions"] = _bytes(questions.to_json())
    is_long = len(questions) > MOST_PARSED
    if is_long:
        arrays |= {"question_columns/kind": questions.kind, "question_columns/at": questions.at}
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    about = {
        "id": uuid.uuid4().hex,
        "created": time.time(),
        "runs": [run._asdict() for run in records.runs],
        "statuses": STATUSES,
        "messages": list(records.messages),
        "sweeps": sweeps,
        **({"question_kinds": questions.kinds} if is_long else {}),
        "crc32": {name: zlib.crc32(array.data) for name, array in arrays.items()},
    }
    return _hdf5(arrays | {"about": _bytes(json.dumps(about))})


def _by_key(points: Points) -> Points:
    """The points sorted by key. Their keys then often equal `models/key`, and are stored once."""
    return points.take(leading(points.keys).argsort(kind="stable"))


def _encode_points(
    points: Points, group: str, arrays: dict[str, np.ndarray], questions: Questions
) -> dict[str, Any]:
    """Add the datasets of one sweep to `arrays`, under `group`. Returns its entry for `about`."""
    arrays[f"{group}/key"] = points.keys
    arrays[f"{group}/questions"] = narrow(Questions.of(points.questions).places_in(questions))
    parameters = []
    for place, (name, column) in enumerate(points.parameters.items()):
        labels: dict[str, int] = {}
        is_text = column.dtype == object
        arrays[f"{group}/{place}"] = narrow(encode(column, labels)) if is_text else column
        parameters.append({"name": name, "labels": list(labels) if is_text else None})
    described = points.sweep._asdict()
    if described.pop("source"):
        arrays[f"{group}/source"] = _bytes(points.sweep.source)
    return described | {"parameters": parameters}


def _hdf5(arrays: dict[str, np.ndarray]) -> bytes:
    """The bytes of an HDF5 file with these datasets."""
    # Built in memory, as HDF5 does not recover from a full disk.
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=_HDF5_VERSION) as file:
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["about_crc32"] = zlib.crc32(arrays["about"].data)
        for name, array in arrays.items():
            _add_dataset(file, name, array, arrays["models/key"])
    return buffer.getvalue()


def _add_dataset(file: h5py.File, name: str, array: np.ndarray, keys: np.ndarray) -> None:
    """Write a dataset in its most compact form that is still quick to write and to read.

    That is compressed text, a link to the models' `keys`, a fill value, or else the plain array.
    HDF5 gives readers a plain array in each case.
    """
    is_long = array.nbytes > SHORT_BYTES
    is_text = name == "questions" or name.endswith("/source")
    if (name == "models/text" and len(array)) or (is_text and len(array) > LONG_TEXT):
        file.create_dataset(name, data=array, chunks=(min(len(array), 2**20),), compression=1)
    elif name.endswith("/key") and "models/key" in file and np.array_equal(array, keys):
        file[name] = file["models/key"]  # a second name for the same dataset
    elif is_long and array.dtype.kind in "ub" and array.min() == array.max():
        file.create_dataset(name, array.shape, array.dtype, fillvalue=array[0])
    else:
        file[name] = array


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


_load_questions = lru_cache(maxsize=2)(Questions.from_json)  # a sweep's files all have the same


# Memory for each dataset, by name, that is reused from one file to the next. Allocating fresh
# memory takes longer than reading into it.
Buffers = dict[str, np.ndarray]


class Reader:
    """Reads an open data file. Each array is checked against its CRC-32, and a mismatch raises."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path, self._file = path, file.id
        version = self._attribute("format_version")
        if version > FORMAT_VERSION:
            raise NewerFormatError(
                f"{path} has store format {version}, which is newer than this release reads "
                f"({FORMAT_VERSION}): upgrade qinvert"
            )
        self._about = json.loads(self._read("about", self._attribute("about_crc32")).tobytes())

    @cached_property
    def keys(self) -> np.ndarray:
        """The sorted keys of the models that have records in this file."""
        return self._array("models/key")

    @cached_property
    def questions(self) -> Questions:
        if "question_kinds" not in self._about:
            return _load_questions(self._array("questions").tobytes())
        kinds = list(map(tuple, self._about["question_kinds"]))
        return Questions(kinds, *(self._array(f"question_columns/{n}") for n in ("kind", "at")))

    @property
    def text_bytes(self) -> int:
        """The length of all its models' texts, found without reading them."""
        return int(h5py.h5d.open(self._file, b"models/text").shape[0])

    def offset(self, name: str) -> int | None:
        """The byte at which a dataset begins in the file, or None unless it is a plain array."""
        offset: int | None = h5py.h5d.open(self._file, name.encode()).get_offset()
        return offset

    def records(self, buffers: Buffers | None = None) -> Records:
        """All records. With `buffers`, the next call with the same buffers overwrites them."""
        runs = [Run(*(run[field] for field in Run._fields)) for run in self._about["runs"]]
        columns = {name: self._array(f"records/{name}", buffers) for name in COLUMNS}
        keys = self.keys if buffers is None else self._array("models/key", buffers)
        return Records(keys, self.questions, runs, self._about["messages"], columns)

    def models(self) -> dict[bytes, str]:
        """The text of each model, by its key."""
        texts = self._array("models/text").tobytes().decode().split("\n")[:-1]
        return dict(zip(self.keys.tolist(), texts, strict=True))

    def points(self) -> list[Points]:
        """The points that this file lists, sweep by sweep."""
        return [self._points(f"sweeps/{i}", sweep) for i, sweep in enumerate(self._about["sweeps"])]

    def contents(self) -> Contents:
        return Contents(self.records(), self.models(), self.points())

    def source(self, id: str) -> str:
        """The `Sweep.source` of the sweep with this id, or "" if this file does not have it."""
        places = [i for i, sweep in enumerate(self._about["sweeps"]) if sweep["id"] == id]
        return max((self._source(f"sweeps/{place}") for place in places), default="")

    def _source(self, group: str) -> str:
        name = f"{group}/source"
        return self._array(name).tobytes().decode() if name in self._about["crc32"] else ""

    def _points(self, group: str, sweep: dict[str, Any]) -> Points:
        parameters = {}
        for place, parameter in enumerate(sweep["parameters"]):
            column, labels = self._array(f"{group}/{place}"), parameter["labels"]
            is_text = labels is not None
            parameters[parameter["name"]] = np.array(labels, object)[column] if is_text else column
        questions = self.questions.take(self._array(f"{group}/questions"))
        source = self._source(group)
        described = Sweep(sweep["id"], sweep["name"], sweep["started"], sweep["model"], source)
        return Points(described, questions, self._array(f"{group}/key"), parameters)

    def _attribute(self, name: str) -> int:
        value = np.empty((), np.int64)
        h5py.h5a.open(self._file, name.encode()).read(value, h5py.h5t.NATIVE_INT64)
        return int(value)

    def _array(self, name: str, buffers: Buffers | None = None) -> np.ndarray:
        return self._read(name, self._about["crc32"][name], buffers)

    def _read(self, name: str, checksum: int, buffers: Buffers | None = None) -> np.ndarray:
        """The dataset `name`. Raises `OSError` if it does not have this checksum."""
        dataset = h5py.h5d.open(self._file, name.encode())  # a third of the cost of file[name]
        stored = dataset.get_type()
        [length], dtype = dataset.shape, stored.dtype
        if buffers is None:
            array = np.empty(length, dtype)
        else:
            size = length * dtype.itemsize
            if name not in buffers or len(buffers[name]) < size:
                buffers[name] = np.empty(size + size // 4, np.uint8)
            array = buffers[name][:size].view(dtype)
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array, stored)
        if zlib.crc32(array.data) != checksum:
            raise OSError(f"{name} fails its checksum")
        return array
