"""Describes an array's pixels to the library, without copying them."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import CImage

GRAY8, GRAY16_LE, GRAY16_BE, RGB, BGR = range(5)  # CtagPixelFormat
MAX_PIXEL_STRIDE = 16  # bytes
MAX_SIDE = 16384  # CTAG_MAX_IMAGE_SIDE
GREEN = 1


def check(image: object) -> NDArray[Any]:
    array = np.asarray(image)
    if array.ndim == 0:
        hint = "; cv2.imread() gives None for a file that it cannot read" if image is None else ""
        raise TypeError(f"the image must be a NumPy array, not {type(image).__name__}{hint}")
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise TypeError(f"the image's dtype must be uint8 or uint16, not {array.dtype}; scale it "
                        "to 0..255 and use astype(numpy.uint8)")
    if array.ndim not in (2, 3) or array.shape[2:] not in [(), (1,), (3,), (4,)] or not array.size:
        raise ValueError("the image's shape must be (height, width), or (height, width, channels) "
                         f"with 1, 3 or 4 channels, not {array.shape}")
    # Before any copy: a view can be far larger than the memory.
    if max(array.shape) > MAX_SIDE:
        raise ValueError(f"the image is {array.shape[1]}x{array.shape[0]}, and the limit is "
                         f"{MAX_SIDE} pixels a side")
    return array


def is_row_by_row(array: NDArray[Any]) -> bool:
    """Whether pixels run left to right and close together. Rows may be anywhere."""
    row, pixel, *channel = array.strides
    size = array.itemsize * (3 if channel else 1)
    return (channel in ([], [1]) and size <= pixel <= MAX_PIXEL_STRIDE
            and abs(row) >= (array.shape[1] - 1) * pixel + size)


def describe(image: object, rgb: bool) -> tuple[CImage, NDArray[Any]]:
    """The description, and the array that must live while it is used."""
    array = check(image)
    if array.ndim == 3 and (array.shape[2] == 1 or array.itemsize == 2):
        # The library has no 16-bit colour, and green is most of a pixel's brightness.
        array = array[..., min(GREEN, array.shape[2] - 1)]
    if array.ndim == 3:
        array = array[..., :3]
        if array.strides[2] == -1:
            array, rgb = array[..., ::-1], not rgb
        kind = RGB if rgb else BGR
    elif array.itemsize == 2:
        kind = GRAY16_BE if array.dtype.str[0] == ">" else GRAY16_LE
    else:
        kind = GRAY8
    if not is_row_by_row(array):
        array = array.copy(order="C")
    height, width = array.shape[:2]
    return CImage(array.ctypes.data, width, height, *array.strides[:2], kind), array
