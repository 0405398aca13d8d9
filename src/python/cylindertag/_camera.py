from __future__ import annotations

import operator
from ctypes import byref, c_double, c_uint
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import FilePath, Owned, c, checked, encode, save, warn

Array = NDArray[np.float64]
MAX_SIDE = 1_000_000  # pixels


@dataclass(init=False, eq=False)
class Camera:
    """Intrinsics and lens distortion, as OpenCV has them."""

    matrix: Array
    """3x3."""
    distortion: Array
    """0, 4, 5, 8, 12 or 14 coefficients; 4 for a fisheye."""
    size: tuple[int, int] | None
    """The width and height of the calibrated frames, if known."""
    fisheye: bool
    readout: tuple[float, float]
    """A rolling shutter's milliseconds from left to right, and from top to bottom."""

    def __init__(self, matrix: ArrayLike, distortion: ArrayLike | None = None,
                 size: tuple[int, int] | None = None, *, fisheye: bool = False,
                 readout: tuple[float, float] = (0, 0)) -> None:
        self.matrix = np.array(matrix, float)
        self.distortion = np.array(() if distortion is None else distortion, float).ravel()
        self.size, self.fisheye, self.readout = size, fisheye, readout
        to_native(self)

    @staticmethod
    def load(path: FilePath) -> Camera:
        """Reads a calibration file, in any of the formats that the command reads."""
        native = load_native(path)
        doubt = c.ctag_camera_get_warning(native)
        warn(doubt and f"{path}: {doubt.decode()}")
        return from_native(native)

    def save(self, path: FilePath) -> None:
        """Writes OpenCV's YAML."""
        save(path, (), camera=to_native(self))

    def project(self, points: ArrayLike) -> Array:
        """The pixels of points (..., 3) of the camera frame; NaN for those behind the lens."""
        given = np.array(points, float, order="C")
        if given.shape[-1:] != (3,):
            raise ValueError(f"the points' shape must be (..., 3), not {given.shape}")
        native, pixels = to_native(self), np.full((*given.shape[:-1], 2), np.nan)
        for point, pixel in zip(given.reshape(-1, 3), pixels.reshape(-1, 2)):
            c.ctag_camera_project(native, point.ctypes.data, pixel.ctypes.data)
        return pixels


def load_native(path: FilePath) -> Owned:
    return Owned(checked(c.ctag_camera_load, encode(path)), c.ctag_camera_unref)


def to_native(camera: Camera) -> Owned:
    matrix, distortion, readout = (np.array(numbers, float, order="C") for numbers in (
        camera.matrix, camera.distortion, camera.readout))
    sides = (0, 0) if camera.size is None else tuple(map(operator.index, camera.size))
    if matrix.shape != (3, 3):
        raise ValueError(f"the camera matrix must be 3x3, not {matrix.shape}")
    if len(sides) != 2 or not all(0 <= side <= MAX_SIDE for side in sides):
        raise ValueError(f"size must be (width, height) in pixels, not {camera.size}")
    if readout.shape != (2,) or not np.isfinite(readout).all():
        raise ValueError(f"readout must be two finite numbers, not {camera.readout}")
    lens = Owned(checked(c.ctag_camera_new, *sides, matrix.ctypes.data, bool(camera.fisheye),
                         distortion.ctypes.data, distortion.size), c.ctag_camera_unref)
    return Owned(c.ctag_camera_new_with_readout(lens, readout.ctypes.data), c.ctag_camera_unref)


def from_native(native: Owned | int) -> Camera:
    width, height, count = c_uint(), c_uint(), c_uint()
    matrix, readout = (c_double * 9)(), (c_double * 2)()
    c.ctag_camera_get_size(native, byref(width), byref(height))
    c.ctag_camera_get_matrix(native, matrix)
    c.ctag_camera_get_readout(native, readout)
    distortion = c.ctag_camera_get_distortion(native, byref(count))
    # What comes from the library needs no checking, and this runs for every frame.
    camera = Camera.__new__(Camera)
    camera.matrix = np.array(matrix[:]).reshape(3, 3)
    camera.distortion = np.array(distortion[:count.value], float)
    camera.size = (width.value, height.value) if width.value else None
    camera.fisheye = bool(c.ctag_camera_get_lens(native))
    camera.readout = readout[0], readout[1]
    return camera
