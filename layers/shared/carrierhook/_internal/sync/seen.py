"""Remembers which devices a listing named, in five bytes for each name."""

import base64
import hashlib
import os

_PREFIX = "2:"
_SALT_BYTES, _MARK_BYTES, _BUCKETS = 8, 5, 4096


class Seen:
    """A set of short hashes. It never forgets a device, so a clash can only put a removal off.

    With a million devices that happens to about one removal in a billion. Each run has its own salt, so the
    next run catches it.
    """

    def __init__(self, saved: str | None = None) -> None:
        if saved and not saved.startswith(_PREFIX):
            raise ValueError("an earlier release saved this; read the listing again")
        salt, *buckets = saved.removeprefix(_PREFIX).split(",") if saved else ("", *[""] * _BUCKETS)
        self._salt = base64.b64decode(salt) or os.urandom(_SALT_BYTES)
        self._buckets = [bytearray(base64.b64decode(bucket)) for bucket in buckets]

    def add(self, key: str) -> None:
        bucket, mark = self._place(key)
        if mark not in bucket:
            bucket.extend(mark)

    def __contains__(self, key: str) -> bool:
        bucket, mark = self._place(key)
        return mark in bucket

    def save(self) -> str:
        return _PREFIX + ",".join(base64.b64encode(bytes(part)).decode() for part in (self._salt, *self._buckets))

    def _place(self, key: str) -> tuple[bytearray, bytes]:
        raw = key.encode("utf-8", "backslashreplace")
        digest = hashlib.blake2b(raw, salt=self._salt, digest_size=2 + _MARK_BYTES).digest()
        return self._buckets[int.from_bytes(digest[:2]) % _BUCKETS], digest[2:]
