"""A cache bounded by the size of what it holds, since one entry may be a line or a whole trace."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class SizedCache(Generic[Key, Value]):
    """Two generations: when the young one is full, whatever was not used since the last time goes."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = 0
        self._young: dict[Key, Value] = {}
        self._old: dict[Key, Value] = {}

    def get(self, key: Key, size: int) -> Value | None:
        value = self._young.get(key)
        if value is None and (value := self._old.get(key)) is not None:
            self.put(key, value, size)
        return value

    def put(self, key: Key, value: Value, size: int) -> Value:
        if self._size > self._capacity:
            self._old, self._young, self._size = self._young, {}, 0
        self._young[key] = value
        self._size += size
        return value
