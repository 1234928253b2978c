"""Sorting and selection for kernels. Numba's own versions take seconds to compile."""

import numpy as np
from numpy.typing import NDArray

from solvers.support.compiled import kernel
from solvers.support.validation import Floats

Indices = NDArray[np.int64]


@kernel
def indices(count: int) -> Indices:
    order = np.empty(count, np.int64)
    for index in range(count):
        order[index] = index
    return order


@kernel
def descending_order(keys: Floats) -> Indices:
    """The indices of `keys` from the largest to the smallest, by a stable merge sort."""
    order, merged, width = indices(keys.size), indices(keys.size), 1
    while width < keys.size:
        for start in range(0, keys.size, 2 * width):
            middle, end = min(start + width, keys.size), min(start + 2 * width, keys.size)
            left, right = start, middle
            for place in range(start, end):
                if right == end or (left < middle and keys[order[left]] >= keys[order[right]]):
                    merged[place], left = order[left], left + 1
                else:
                    merged[place], right = order[right], right + 1
        order, merged, width = merged, order, 2 * width
    return order


@kernel
def select_largest(keys: Floats, order: Indices, rank: int) -> None:
    """Rearrange `order` so that place `rank` has no smaller key before it and no larger one after it.

    This is quickselect, in expected linear time. `order` may list any subset of the indices of `keys`.
    """
    first, last, seed = 0, order.size - 1, 1
    while first < last and first <= rank <= last:
        seed = seed * 48271 % 2147483647  # a private generator keeps runs repeatable
        pivot, left, right = keys[order[first + seed % (last - first + 1)]], first, last
        while left <= right:
            while keys[order[left]] > pivot:
                left += 1
            while keys[order[right]] < pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        first, last = (first, right) if rank <= right else (left, last)
