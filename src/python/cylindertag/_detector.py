from __future__ import annotations

import numbers
import operator
import threading
from collections.abc import Callable, Iterable
from ctypes import byref, c_void_p
from datetime import datetime
from typing import Any

from numpy.typing import ArrayLike

from ._camera import Camera, fit_native, from_native, load_native, to_native
from ._image import describe
from ._library import FilePath, Owned, c, checked, encode, save, take_text, unpack, warn
from ._results import Result, copy_result

LEARN = {"none": 0, "print": 1, "lens": 2, "shutter": 4}  # CtagLearn
NANOSECONDS = 10**9
# The ranges of the element's properties.
MAX_LENGTH, MAX_READOUT_TIME, MAX_THREADS, MAX_COORDINATE = 1e6, 1000, 256, 2**31 - 1


def within(name: str, value: Any, low: float, high: float) -> Any:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return value


def join(separator: str, ids: str | int | Iterable[int]) -> str:
    if isinstance(ids, str):
        return ids
    listed: Iterable[Any] = ids if isinstance(ids, Iterable) else [ids]
    return separator.join(str(operator.index(id)) for id in listed)


def learn_flags(learn: str | Iterable[str] | None) -> int:
    names = set(learn.split("+") if isinstance(learn, str) else learn or ())
    if not names <= LEARN.keys():
        raise ValueError(f"learn takes none, or some of print+lens+shutter, not {learn!r}")
    return sum(LEARN[name] for name in names)


class Detector:
    """Finds tags in pictures, or in the frames of one stream.

    The keywords are the properties of the element cylindertagdetect. `ids`, `roi` and `reference`
    may be changed later. Threads may share a detector, and then take turns.

    Args:
        diameter: Of the bare object that a tag wraps once, mm. A pose needs this or `model`.
        tag_height: Of the printed bars, mm; by default as `cylindertag print` makes them.
        ruler: What the printed page's 100 mm ruler measures, mm.
        model: A .model file, which takes precedence over `diameter` for the IDs in it.
        dictionary: "12c2f", "15c3f" or a .marker file.
        camera: A calibration file, or a Camera.
        fov: Horizontal degrees, for want of `camera`. With neither, the lens is learnt.
        pixel_aspect_ratio: A pixel's width over its height.
        mirrored: The picture is flipped left to right.
        mirrored_print: The print is a mirror image, and the picture is not.
        inverted: The bars are light on a dark ground.
        tracking: Use earlier frames. By default, whenever detect() is given a timestamp.
        smoothing: Strength of the pose filter while tracking, from 0 to 1.
        learn: What to refine while tracking: "none", or some of "print+lens+shutter".
        readout_time: Of a rolling shutter, top row to bottom row, ms. At 0 it is learnt.
        ids: Report only these, such as [1, 4] or "1,4,7-9".
        roi: Look only at (x, y, width, height).
        reference: The ID in whose frame the other poses are also given.
        world: "mat" or a world file, in whose frame poses are also given. It excludes `reference`.
        fixed_camera: Average the mat or the reference, and hold it while it is hidden.
        bodies: Groups whose entries in `model` share one frame, such as [(3, 4)] or "3+4".
        start_time: The time of day of the first picture, as a datetime or ISO 8601. Without a
            zone it is local.
        n_threads: To search with; 0 uses every core.
    """

    # Assigning to any other setting is an error, and not a change that has no effect.
    __slots__ = ("_native", "_adviser", "_lock", "_inputs", "_n_ids", "_camera", "_camera_name",
                 "_fov", "_aspect", "_size", "_tracking", "_ids", "_roi", "_reference",
                 "_has_world", "__weakref__")

    def __init__(self, *, diameter: float | None = None, tag_height: float | None = None,
                 model: FilePath | None = None, dictionary: FilePath = "12c2f",
                 camera: FilePath | Camera | None = None, fov: float | None = None,
                 pixel_aspect_ratio: float = 1, mirrored: bool = False,
                 mirrored_print: bool = False, inverted: bool = False,
                 tracking: bool | None = None, smoothing: float = 0,
                 learn: str | Iterable[str] | None = "print+lens+shutter", readout_time: float = 0,
                 ids: str | int | Iterable[int] | None = None,
                 roi: str | Iterable[int] | None = None, reference: int | None = None,
                 bodies: str | Iterable[Iterable[int]] | None = None, n_threads: int = 1,
                 start_time: str | datetime | None = None, ruler: float | None = None,
                 world: FilePath | None = None, fixed_camera: bool = False) -> None:
        codes = Owned(checked(c.ctag_dictionary_open, encode(dictionary)), c.ctag_dictionary_unref)
        self._n_ids: int = c.ctag_dictionary_get_count(codes)
        self._native = native = Owned(c.ctag_detector_new(codes), c.ctag_detector_unref)
        self._adviser = Owned(c.ctag_python_adviser_new(), c.ctag_python_adviser_free)
        self._lock = threading.Lock()
        world_file = None if world == "mat" else world
        self._inputs = [path for path in (dictionary, model, camera, world_file)
                        if path is not None and not isinstance(path, Camera)]
        self._tracking = tracking

        lengths = {"diameter": diameter or 0, "tag_height": tag_height or 0, "ruler": ruler or 0}
        for name, length in lengths.items():
            within(name, length, 0, MAX_LENGTH)
            warn(take_text(c.ctag_python_doubt_units(name.encode(), length)))
        c.ctag_detector_set_cylinder(native, lengths["diameter"], lengths["tag_height"])
        c.ctag_detector_set_ruler(native, lengths["ruler"])
        if model is not None:
            shapes = Owned(checked(c.ctag_model_load, encode(model)), c.ctag_model_unref)
            checked(c.ctag_detector_set_model, native, shapes)
        self._has_world = world is not None
        if world is not None:
            place = Owned(checked(c.ctag_world_open, encode(world)), c.ctag_world_unref)
            checked(c.ctag_detector_set_world, native, place)
        c.ctag_detector_set_fixed_camera(native, bool(fixed_camera))
        if bodies is not None:
            self._set_text("bodies", c.ctag_detector_set_bodies, bodies if isinstance(bodies, str)
                           else ",".join(join("+", body) for body in bodies) or None)
        if isinstance(start_time, datetime):
            start_time = start_time.astimezone().isoformat()
        if not (start_time is None or isinstance(start_time, str)):
            raise TypeError(
                f"start_time must be a datetime or text, not {type(start_time).__name__}")
        self._set_text("start_time", c.ctag_detector_set_start_time, start_time)

        self._camera = (None if camera is None else
                        to_native(camera) if isinstance(camera, Camera) else load_native(camera))
        self._camera_name = "camera" if isinstance(camera, Camera) else str(camera)
        self._fov = None if fov is None else within("fov", fov, 0.1, 179)
        self._aspect = within("pixel_aspect_ratio", pixel_aspect_ratio, 0.01, 100)
        self._size = 0, 0
        c.ctag_detector_set_pixel_aspect_ratio(native, self._aspect)
        c.ctag_detector_set_readout_time(
            native, within("readout_time", readout_time, -MAX_READOUT_TIME, MAX_READOUT_TIME))
        c.ctag_detector_set_mirrored(native, bool(mirrored))
        c.ctag_detector_set_mirrored_print(native, bool(mirrored_print))
        c.ctag_detector_set_inverted(native, bool(inverted))
        c.ctag_detector_set_smoothing(native, within("smoothing", smoothing, 0, 1))
        c.ctag_detector_set_learn(native, learn_flags(learn))
        c.ctag_detector_set_threads(
            native, operator.index(within("n_threads", n_threads, 0, MAX_THREADS)))
        self.ids, self.roi, self.reference = ids, roi, reference

    def _set_text(self, name: str, setter: Callable[..., int], text: str | None) -> None:
        try:
            checked(setter, self._native, None if text is None else encode(text))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    @property
    def ids(self) -> str | int | Iterable[int] | None:
        """The IDs that are reported, as text; None for all."""
        return self._ids

    @ids.setter
    def ids(self, ids: str | int | Iterable[int] | None) -> None:
        text = None if ids is None else join(",", ids)
        if text == "":
            raise ValueError("ids is empty; give None for all")
        with self._lock:
            self._set_text("ids", c.ctag_detector_set_ids, text)
            self._ids = text

    @property
    def roi(self) -> str | Iterable[int] | None:
        """Where tags are looked for, as (x, y, width, height); None for everywhere."""
        return self._roi

    @roi.setter
    def roi(self, roi: str | Iterable[int] | None) -> None:
        box = None
        if roi is not None:
            words = join(",", roi).replace(" ", "").split(",")
            box = tuple(int(word) if word.isdecimal() else -1 for word in words)
            if len(box) != 4 or min(box) < 0 or 0 in box[2:] or max(box) > MAX_COORDINATE:
                raise ValueError(f"roi must be (x, y, width, height) in pixels, not {roi!r}")
        with self._lock:
            c.ctag_detector_set_roi(self._native, *(box or (0, 0, 0, 0)))
            self._roi = box

    @property
    def reference(self) -> int | None:
        """The ID that relative poses refer to."""
        return self._reference

    @reference.setter
    def reference(self, reference: int | None) -> None:
        id = operator.index(-1 if reference is None else reference)
        within("reference", id, -1, self._n_ids - 1)
        if id >= 0 and self._has_world:
            raise ValueError("poses have one other frame, so world excludes reference")
        with self._lock:
            c.ctag_detector_set_reference(self._native, id)
            self._reference = None if id < 0 else id

    def _fit_camera(self, width: int, height: int) -> str | None:
        """Returns what is doubtful about it, once for each size."""
        if self._size == (width, height):
            return None
        self._size = width, height
        if self._camera:
            fitted, doubt = fit_native(self._camera, width, height, self._aspect)
        elif self._fov:
            fitted, doubt = Owned(c.ctag_camera_new_from_fov(
                width, height, self._fov, self._aspect), c.ctag_camera_unref), ""
        else:
            return None
        c.ctag_detector_set_camera(self._native, fitted)
        return f"{self._camera_name}: {doubt}" if doubt else None

    def detect(self, image: ArrayLike, timestamp: float | None = None, *,
               rgb: bool = False) -> Result:
        """Finds the tags in a picture. Other threads run meanwhile, and must not change it.

        Args:
            image: uint8 or uint16; grey, or BGR or BGRA as OpenCV reads it.
            timestamp: Of a video's frame, in seconds from any start.
            rgb: The channels are RGB or RGBA, as Pillow and imageio give them.
        """
        description, pixels = describe(image, rgb)
        time = -1 if timestamp is None else round(
            float(within("timestamp", timestamp, 0, 2**63 // NANOSECONDS)) * NANOSECONDS)
        tracking = timestamp is not None if self._tracking is None else bool(self._tracking)
        with self._lock:
            doubt = self._fit_camera(description.width, description.height)
            c.ctag_detector_set_tracking(self._native, tracking)
            result = Owned(checked(c.ctag_detector_detect, self._native, byref(description), time),
                           c.ctag_result_unref)
            notices = c.ctag_python_advise(self._adviser, result, not tracking).decode()
        del pixels
        for text in doubt, *notices.splitlines():
            warn(text)
        return copy_result(result, narrowed=bool(self._ids or self._roi))

    def reset(self) -> None:
        """Forgets where tags were, as after a seek. What was learnt stays."""
        with self._lock:
            c.ctag_detector_reset(self._native)

    def forget(self) -> None:
        """Forgets what was learnt too, as for another camera."""
        with self._lock:
            c.ctag_detector_forget(self._native)
            self._adviser = Owned(c.ctag_python_adviser_new(), c.ctag_python_adviser_free)

    def _take(self, getter: Callable[[Owned], int], free: Callable[[c_void_p], None]) -> Owned:
        with self._lock:
            return Owned(getter(self._native), free)

    @property
    def learnt(self) -> dict[str, Any]:
        """What tracking has learnt of the lens, the shutter and the prints, and how well."""
        learnt: dict[str, Any] = unpack(self._take(c.ctag_detector_get_learnt, c.g_variant_unref))
        return learnt

    @property
    def learnt_camera(self) -> Camera | None:
        """The camera as now believed; None before any picture."""
        camera = self._take(c.ctag_detector_get_learnt_camera, c.ctag_camera_unref)
        return from_native(camera) if camera else None

    def save_camera(self, path: FilePath) -> None:
        """Writes `learnt_camera`, for use as `camera`."""
        camera = self._take(c.ctag_detector_get_learnt_camera, c.ctag_camera_unref)
        if not camera:
            raise ValueError("there is no camera to save before the first picture")
        save(path, self._inputs, camera=camera)

    def save_model(self, path: FilePath) -> None:
        """Writes the prints as they were learnt, for use as `model`."""
        model = self._take(c.ctag_detector_get_learnt_model, c.ctag_model_unref)
        if not model:
            raise ValueError("no print has been learnt yet; that takes frames with timestamps")
        save(path, self._inputs, model=model)

    def save_world(self, path: FilePath) -> None:
        """Writes the camera's place against the mat or the reference, for use as `world`."""
        world = self._take(c.ctag_detector_get_learnt_world, c.ctag_world_unref)
        if not world:
            raise ValueError("neither the mat nor a reference has had a pose yet")
        save(path, self._inputs, world=world)
