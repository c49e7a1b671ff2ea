"""Remembers which devices a listing named, in memory that does not grow with the fleet."""

import base64
import hashlib
import os

_BYTES = 256 * 1024
_SALT_BYTES = 8
_HASHES = 7


class Seen:
    """A Bloom filter. It never forgets a device, so it can only put a removal off.

    With 100,000 devices that happens to about 1 removal in 7,000. Each run has its own salt, so the
    next run catches it.
    """

    def __init__(self, saved: str | None = None) -> None:
        raw = base64.b64decode(saved) if saved else os.urandom(_SALT_BYTES) + bytes(_BYTES)
        self._salt, self._bits = raw[:_SALT_BYTES], bytearray(raw[_SALT_BYTES:])

    def add(self, key: str) -> None:
        for byte, bit in self._places(key):
            self._bits[byte] |= 1 << bit

    def __contains__(self, key: str) -> bool:
        return all(self._bits[byte] >> bit & 1 for byte, bit in self._places(key))

    def save(self) -> str:
        return base64.b64encode(self._salt + self._bits).decode()

    def _places(self, key: str) -> list[tuple[int, int]]:
        digest = hashlib.blake2b(key.encode(), salt=self._salt, digest_size=4 * _HASHES).digest()
        return [divmod(int.from_bytes(digest[i : i + 4]) % (_BYTES * 8), 8) for i in range(0, len(digest), 4)]
