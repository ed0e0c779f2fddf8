"""Recognising identical work, and remembering its results."""

from __future__ import annotations

import hashlib
import io
import pickle
from collections import OrderedDict
from typing import Any


class _Fingerprinter(pickle.Pickler):
    def persistent_id(self, item: Any) -> str | None:
        return getattr(item, "fingerprint", None) if not isinstance(item, type) else None


def fingerprint(request: object) -> str:
    """The same text for equal requests. An object with a ``fingerprint`` of its own is not read again."""
    buffer = io.BytesIO()
    pickler = _Fingerprinter(buffer)
    pickler.fast = True  # without the memo, equal values give equal bytes whether or not they are one object
    pickler.dump(request)
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


class Cache:
    """The results used last, up to a total size in bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def get(self, key: str) -> Any:
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: str, value: Any, size: int) -> None:
        if size > self.capacity // 2 or key in self._entries:
            return
        self._entries[key] = value, size
        self.size += size
        while self.size > self.capacity:
            self.size -= self._entries.popitem(last=False)[1][1]
