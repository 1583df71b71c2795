"""Arrays by name, where the names depend on the kinds of device that exist."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np


class Record:
    """Reads like a named tuple: `record.name`, or `record["name"]`. In a batch, each array has a leading axis."""

    def __init__(self, **arrays: Any) -> None:
        self.__dict__.update(arrays)

    @classmethod
    def of(cls, arrays: dict[str, Any]) -> Self:
        """Takes the dictionary over, without a copy."""
        record = object.__new__(cls)
        object.__setattr__(record, "__dict__", arrays)
        return record

    @classmethod
    def stacked(cls, rows: Sequence[Self]) -> Self:
        """A batch of these records."""
        batch = {}
        for name, first in rows[0].__dict__.items():
            if np.size(first):
                batch[name] = np.array([row.__dict__[name] for row in rows])
            else:  # most cases lack most kinds of device
                batch[name] = np.empty((len(rows), *first.shape), first.dtype)
        return cls.of(batch)

    def map(self, change: Callable[[Any], Any]) -> Self:
        return self.of({name: change(array) for name, array in self.__dict__.items()})

    def repeated(self, batch: int) -> Self:
        return self.of({name: array[None].repeat(batch, axis=0) for name, array in self.__dict__.items()})

    def as_batch(self) -> Self:
        """A batch of this one record, sharing its arrays."""
        return self.of({name: array[None] for name, array in self.__dict__.items()})

    def row(self, index: int) -> Self:
        """One record of a batch."""
        return self.of({name: array[index] for name, array in self.__dict__.items()})

    def rows(self, chosen: slice) -> Self:
        """Some records of a batch, as a batch."""
        return self.of({name: array[chosen] for name, array in self.__dict__.items()})

    # As in a named tuple, the underscores keep these three apart from the arrays' names.
    @property
    def _fields(self) -> tuple[str, ...]:
        return tuple(self.__dict__)

    def _asdict(self) -> dict[str, Any]:
        return dict(self.__dict__)

    def _replace(self, **arrays: Any) -> Self:
        if unknown := arrays.keys() - self.__dict__.keys():
            raise ValueError(f"{type(self).__name__} has no {min(unknown)}")
        return self.of(self.__dict__ | arrays)

    def __getitem__(self, key: str | int) -> Any:
        return self.__dict__[key] if isinstance(key, str) else tuple(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.__dict__.values())

    def __len__(self) -> int:
        return len(self.__dict__)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot set {name}: fill the array in, as in {name}[:] = ...")

    def __repr__(self) -> str:
        arrays = ", ".join(f"{name}={array!r}" for name, array in self.__dict__.items())
        return f"{type(self).__name__}({arrays})"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
