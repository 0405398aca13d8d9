"""The C library through ctypes, which releases the interpreter's lock during every call."""
from __future__ import annotations

import ctypes
import os
import re
import warnings
from collections.abc import Callable, Iterable
from ctypes import POINTER, c_char_p, c_double, c_int, c_uint, c_void_p
from pathlib import Path
from typing import Any, Union

FilePath = Union[str, "os.PathLike[str]"]

ERROR_IO = 0  # of CtagError
CORNERS_PER_COLUMN = 8


class CylinderTagWarning(UserWarning):
    """Something may make poses wrong: a doubtful calibration, size, print or body."""


# The structures of include/cylindertag, whose layout is fixed.
RESERVED = ("_reserved", c_void_p * 4)
CAMERAS = ("cameras", ctypes.c_size_t), ("_reserved", c_void_p * 3)


class CError(ctypes.Structure):
    _fields_ = [("domain", ctypes.c_uint32), ("code", c_int), ("message", c_char_p)]


class CImage(ctypes.Structure):
    _fields_ = [("data", c_void_p), ("width", c_uint), ("height", c_uint),
                ("stride", ctypes.c_ssize_t), ("pixel_stride", c_uint), ("format", c_int), RESERVED]


class CColumn(ctypes.Structure):
    _fields_ = [("index", c_uint), ("corners", c_double * (2 * CORNERS_PER_COLUMN))]


class CPose(ctypes.Structure):
    _fields_ = [("rvec", c_double * 3), ("tvec", c_double * 3), ("quaternion", c_double * 4),
                ("position", c_double * 3), ("axis", c_double * 3), ("rms", c_double),
                ("covariance", c_double * 36), ("calibrated", c_int), RESERVED]


class CTag(ctypes.Structure):
    _fields_ = [("id", c_uint), ("confidence", c_double), ("center", c_double * 2),
                ("columns", POINTER(CColumn)), ("n_columns", c_uint), ("has_pose", c_int),
                ("pose", CPose), *CAMERAS]


class CBody(ctypes.Structure):
    _fields_ = [("ids", POINTER(c_uint)), ("n_ids", c_uint), ("seen", POINTER(c_uint)),
                ("n_seen", c_uint), ("slipped", POINTER(c_uint)), ("n_slipped", c_uint),
                ("has_pose", c_int), ("pose", CPose), ("has_relative", c_int), ("relative", CPose),
                *CAMERAS]


TYPES: dict[str, Any] = {
    "-": None, "p": c_void_p, "s": c_char_p, "i": c_int, "u": c_uint, "d": c_double,
    "l": ctypes.c_int64, "z": ctypes.c_size_t,
    "T": POINTER(CTag), "B": POINTER(CBody), "P": POINTER(CPose), "D": POINTER(c_double)}

# What each function returns, and then what it takes, in the letters of TYPES.
SIGNATURES = {
    "g_": {"free": "-p", "error_free": "-p"},
    "g_variant_": {"unref": "-p", "get_type_string": "sp", "n_children": "zp",
                   "get_child_value": "ppz", "get_double": "dp", "get_uint32": "up",
                   "get_boolean": "ip", "get_string": "spp"},
    "ctag_dictionary_": {"open": "psp", "unref": "-p", "get_count": "up"},
    "ctag_model_": {"load": "psp", "unref": "-p"},
    "ctag_world_": {"open": "psp", "unref": "-p"},
    "ctag_camera_": {"load": "psp", "new": "puupipup", "new_from_fov": "puudd",
                     "new_with_readout": "ppp", "fit_to_video": "ppuudp", "unref": "-p",
                     "get_size": "-ppp", "get_matrix": "-pp", "get_lens": "ip",
                     "get_distortion": "Dpp", "get_readout": "-pp", "get_warning": "sp",
                     "is_calibrated": "ip", "project": "ippp"},
    "ctag_detector_": {"new": "pp", "unref": "-p", "set_cylinder": "-pdd", "set_model": "ippp",
                       "set_ruler": "-pd", "set_world": "ippp", "set_fixed_camera": "-pi",
                       "set_camera": "-pp", "set_mirrored": "-pi", "set_mirrored_print": "-pi",
                       "set_inverted": "-pi", "set_pixel_aspect_ratio": "-pd",
                       "set_readout_time": "-pd", "set_ids": "ipsp", "set_roi": "-puuuu",
                       "set_reference": "-pi", "set_bodies": "ipsp", "set_learn": "-pu",
                       "set_start_time": "ipsp",
                       "set_tracking": "-pi", "set_smoothing": "-pd", "set_threads": "-pu",
                       "reset": "-p", "forget": "-p", "detect": "ppplp", "get_learnt": "pp",
                       "get_learnt_camera": "pp", "get_learnt_model": "pp",
                       "get_learnt_world": "pp"},
    "ctag_result_": {"unref": "-p", "get_n_tags": "up", "get_tag": "Tpu", "get_relative": "Ppu",
                     "get_print_scale": "ipupp", "get_n_bodies": "up", "get_body": "Bpu",
                     "get_hints": "up", "get_camera": "pp", "is_mirrored": "ip",
                     "get_time": "lp", "get_camera_pose": "Pp"},
    "ctag_python_": {"version": "s", "explain": "puii", "doubt_units": "psd", "adviser_new": "p",
                     "adviser_free": "-p", "advise": "sppi", "save": "ipppspp"},
}

c = ctypes.CDLL(str(Path(__file__).with_name("libnative.so")))
for prefix, functions in SIGNATURES.items():
    for name, letters in functions.items():
        function = getattr(c, prefix + name)
        function.restype, *function.argtypes = (TYPES[letter] for letter in letters)

version: str = c.ctag_python_version().decode()


class Owned:
    """A pointer that is given back when this object goes. It stands for it in calls."""

    def __init__(self, address: int | None, free: Callable[[c_void_p], None]) -> None:
        self._as_parameter_ = c_void_p(address)
        self._free = free

    def __bool__(self) -> bool:
        return bool(self._as_parameter_)

    def __del__(self) -> None:
        if self:
            self._free(self._as_parameter_)


def checked(function: Callable[..., Any], *arguments: object) -> Any:
    """Calls a function whose last parameter is a GError, and raises that."""
    error = POINTER(CError)()
    result = function(*arguments, ctypes.byref(error))
    if not error:
        return result
    code, message = error[0].code, error[0].message.decode(errors="replace")
    c.g_error_free(error)
    raise OSError(message) if code == ERROR_IO else ValueError(message)


def take_text(address: int | None) -> str | None:
    """Decodes a string that the caller owns, and frees it."""
    if not address:
        return None
    text = ctypes.string_at(address).decode(errors="replace")
    c.g_free(address)
    return text


def encode(text: FilePath) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise ValueError(f"{text!r} holds a null character")
    return encoded


def save(path: FilePath, inputs: Iterable[FilePath], camera: Owned | None = None,
         model: Owned | None = None, world: Owned | None = None) -> None:
    names = [*map(encode, inputs), None]
    checked(c.ctag_python_save, camera, model, world, encode(path),
            (c_char_p * len(names))(*names))


def unpack(variant: Owned) -> Any:
    """A GVariant of dictionaries, lists and scalars as Python's own."""
    kind = c.g_variant_get_type_string(variant).decode()
    if kind == "s":
        return c.g_variant_get_string(variant, None).decode()
    if kind == "b":
        return bool(c.g_variant_get_boolean(variant))
    if kind in ("d", "u"):
        return (c.g_variant_get_double if kind == "d" else c.g_variant_get_uint32)(variant)
    if kind[0] not in "av{(":
        return None
    items = [unpack(Owned(c.g_variant_get_child_value(variant, i), c.g_variant_unref))
             for i in range(c.g_variant_n_children(variant))]
    if kind.startswith("a{"):
        return {key.replace("-", "_"): value for key, value in items}
    return items[0] if kind == "v" else items


def with_keywords(text: str) -> str:
    """The library's advice names a setting as "tag-height", which here is tag_height."""
    return re.sub(r'"[a-z]+(-[a-z]+)+"', lambda name: name[0].replace("-", "_"), text)


def warn(text: str | None) -> None:
    """For a public function to call, so that the warning points at its caller."""
    if text:
        warnings.warn(with_keywords(text), CylinderTagWarning, stacklevel=3)
