"""What a result, a state and a transition have in common: datasets by path, and their meanings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, cast, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import NotMeasuredError
from ._file import Contents

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Value = TypeVar("Value")


class Node:
    def __init__(self, label: str, file: Path, contents: Contents) -> None:
        self._label = label
        self._file = file
        self._datasets = contents.datasets
        self.attributes: dict[str, Any] = contents.attributes
        """The HDF5 attributes. Those of inner groups go by their path, such as `mps/center`."""

    def __getitem__(self, path: str) -> Any:
        """Any dataset by its path below this group, also one that this package does not know."""
        if path not in self._datasets:
            raise self._missing(path)
        return self._datasets[path].value

    def __contains__(self, path: str) -> bool:
        """Whether there is such a dataset, or a group of them."""
        return path in self._datasets or any(name.startswith(f"{path}/") for name in self._datasets)

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __repr__(self) -> str:
        return f"<{self._label} of {self._file}>"

    @property
    def catalog(self) -> pd.DataFrame:
        """The `shape`, `unit` and `formula` of each dataset, indexed by its path."""
        rows = [(path, np.shape(item.value), item.unit, item.formula) for path, item in self._datasets.items()]
        return pd.DataFrame(rows, columns=["path", "shape", "unit", "formula"]).set_index("path")

    def _remedy(self, path: str) -> str | None:
        """How to get a dataset or group that is absent, if this package knows it."""
        return None

    def _measure(self, arguments: str) -> str:
        return f"Run `weft measure {self._file} {arguments}`, and load the file again."

    def _missing(self, path: str) -> LookupError:
        if path in self:
            return KeyError(f"{path} is a group. `catalog` lists its datasets.")
        # What is absent from a group that is there is misspelt, and no measurement would bring it.
        parent = path.rpartition("/")[0]
        remedy = None if parent in self else self._remedy(path)
        if remedy is None:
            return KeyError(f"{self._label} of {self._file} has no dataset {path}. `catalog` lists those it has.")
        return NotMeasuredError(f"{self._label} has no {path}. {remedy}")

    def _table(self, group: str, *leading: str) -> pd.DataFrame:
        """The vectors of a group as columns: `leading`, then all others of their length."""
        columns = {name: self[f"{group}/{name}"] for name in leading}
        shape = columns[leading[0]].shape
        for path, dataset in self._datasets.items():
            parent, _, name = path.rpartition("/")
            if parent == group and np.shape(dataset.value) == shape:
                columns[name] = dataset.value
        return pd.DataFrame(columns)


class Stored(Generic[Value]):
    """A typed attribute for one dataset, whose path is the attribute's name unless it is given.

    A dataset with an imaginary part beside it is given as complex.
    """

    def __init__(self, path: str = "") -> None:
        self._path = path

    def __set_name__(self, owner: type[Node], name: str) -> None:
        self._path = self._path or name

    @overload
    def __get__(self, node: None, owner: type[Node]) -> Self: ...
    @overload
    def __get__(self, node: Node, owner: type[Node]) -> Value: ...
    def __get__(self, node: Node | None, owner: type[Node]) -> Self | Value:
        if node is None:
            return self
        imaginary = f"{self._path}_imaginary"
        return cast(Value, node[self._path] + 1j * node[imaginary] if imaginary in node else node[self._path])
