from __future__ import annotations

import operator
from ctypes import byref, c_double, c_uint, c_void_p
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import FilePath, Owned, c, checked, encode, save, take_text, warn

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
    def load(path: FilePath, size: tuple[int, int] | None = None) -> Camera:
        """Reads a calibration file, in any of the formats that the command reads.

        Given the frames' width and height, it takes a RealSense's mode of that size, or else
        scales the calibration, as a Detector does with a file.
        """
        native = load_native(path)
        if size is None:
            doubt = (c.ctag_camera_get_warning(native) or b"").decode()
        else:
            native, doubt = fit_native(native, *check_size(size, 1), 1)
        warn(doubt and f"{path}: {doubt}")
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


def fit_native(native: Owned, width: int, height: int, aspect: float) -> tuple[Owned, str]:
    """The camera for such frames, and what is doubtful about it."""
    doubt = c_void_p()
    fitted = c.ctag_camera_fit_to_video(native, width, height, aspect, byref(doubt))
    return Owned(fitted, c.ctag_camera_unref), take_text(doubt.value) or ""


def check_size(size: tuple[int, int], least: int) -> tuple[int, int]:
    sides = tuple(map(operator.index, size))
    if len(sides) != 2 or not all(least <= side <= MAX_SIDE for side in sides):
        raise ValueError(f"size must be (width, height) in pixels, not {size}")
    return sides[0], sides[1]


def to_native(camera: Camera) -> Owned:
    matrix, distortion, readout = (np.array(numbers, float, order="C") for numbers in (
        camera.matrix, camera.distortion, camera.readout))
    sides = (0, 0) if camera.size is None else check_size(camera.size, 0)
    if matrix.shape != (3, 3):
        raise ValueError(f"the camera matrix must be 3x3, not {matrix.shape}")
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
