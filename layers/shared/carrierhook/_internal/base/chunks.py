"""Cuts a sequence to fit a service's limits on one call."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def chunks(
    values: Iterable[T], most: int, *, weigh: Callable[[T], int] = lambda _: 0, heaviest: int = 0
) -> Iterator[list[T]]:
    """Lists of up to `most` values that together weigh up to `heaviest`."""
    chunk: list[T] = []
    total = 0
    for value in values:
        weight = weigh(value)
        if chunk and (len(chunk) == most or total + weight > heaviest):
            yield chunk
            chunk, total = [], 0
        chunk.append(value)
        total += weight
    if chunk:
        yield chunk
