"""What a detector returns: plain objects that own their numbers, and can be kept or pickled."""
from __future__ import annotations

import enum
from collections.abc import Iterator, Sequence
from ctypes import byref, c_double
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._camera import Array, Camera, from_native
from ._library import CORNERS_PER_COLUMN, CBody, CPose, Owned, c, take_text, with_keywords


class Hint(enum.Flag):
    """Why a tag or a pose may be missing. Clutter can raise one too."""

    UNKNOWN_BARS = enum.auto()
    MIRRORED = enum.auto()
    TOO_SMALL = enum.auto()
    NO_SIZE = enum.auto()
    POSE_MISFIT = enum.auto()
    LOW_CONTRAST = enum.auto()
    OVEREXPOSED = enum.auto()
    BLURRED = enum.auto()
    INVERTED = enum.auto()
    FLAT = enum.auto()
    SLIPPED = enum.auto()
    INTERLACED = enum.auto()


@dataclass(frozen=True, eq=False)
class Pose:
    """Maps the tag's frame to the camera's or, if it is relative, to the reference's or world's."""

    position: Array
    """The base point, mm."""
    axis: Array
    """The object's axis."""
    rvec: Array
    """The rotation as a Rodrigues vector, for OpenCV."""
    tvec: Array
    """The origin of the tag's frame, mm."""
    quaternion: Array = field(repr=False)
    """x, y, z, w, for SciPy and ROS."""
    covariance: Array = field(repr=False)
    """6x6, over the position (mm) and then a small rotation (radians)."""
    rms: float
    """From the model's edges to the picture's, pixels."""
    calibrated: bool
    """False when the lens is guessed or learnt."""

    @property
    def matrix(self) -> Array:
        """The 4x4 transform of rvec and tvec."""
        x, y, z, w = self.quaternion
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        transform = np.eye(4)
        transform[:3, :3] += 2 * w * cross + 2 * cross @ cross
        transform[:3, 3] = self.tvec
        return transform


@dataclass(frozen=True, eq=False)
class Tag:
    id: int
    confidence: float
    """The estimated probability that the ID is right."""
    center: Array
    """The mean of the corners, pixels."""
    columns: NDArray[np.int64]
    """The places in the tag of the columns seen."""
    corners: Array = field(repr=False)
    """Their corners in pixels, of shape (columns, 8, 2)."""
    pose: Pose | None
    relative: Pose | None
    """The pose in the frame of the reference or the world, when both were found."""
    print_scale: float | None
    """The length of the printed strip over the given circumference, if it was measured."""


@dataclass(frozen=True, eq=False)
class Body:
    """Several tags on one rigid object."""

    ids: tuple[int, ...]
    seen: tuple[int, ...]
    slipped: tuple[int, ...]
    """Members that no longer sit where the model has them, and are left out of the pose."""
    pose: Pose | None
    relative: Pose | None


@dataclass(frozen=True, eq=False)
class Result(Sequence[Tag]):
    """The tags of one picture, by rising ID."""

    tags: tuple[Tag, ...]
    bodies: tuple[Body, ...]
    """Those with a member in view."""
    hints: Hint
    camera: Camera = field(repr=False)
    """The camera that the poses refer to."""
    mirrored: bool = field(repr=False)
    _narrowed: bool = field(default=False, repr=False)  # by `ids` or `roi`
    time: float | None = None
    """Seconds since 1970 UTC, given the detector's `start_time`."""
    camera_pose: Pose | None = field(default=None, repr=False)
    """The camera's own pose in the frame of the reference or the world."""

    def __len__(self) -> int:
        return len(self.tags)

    def __iter__(self) -> Iterator[Tag]:
        return iter(self.tags)

    @overload
    def __getitem__(self, index: int) -> Tag: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Tag]: ...

    def __getitem__(self, index: int | slice) -> Tag | Sequence[Tag]:
        return self.tags[index]

    def find(self, id: int) -> Tag | None:
        """The first tag with this ID."""
        return next((tag for tag in self.tags if tag.id == id), None)

    @property
    def explanation(self) -> str | None:
        """Why there is no tag, or a tag has no pose, and what to do about it."""
        text = take_text(c.ctag_python_explain(self.hints.value, bool(self.tags), self._narrowed))
        return text and with_keywords(text)

    def project(self, points: ArrayLike) -> Array:
        """Camera.project(), into this picture whether it is mirrored or not."""
        pixels = self.camera.project(points)
        if self.mirrored and self.camera.size:
            pixels[..., 0] = self.camera.size[0] - 1 - pixels[..., 0]
        return pixels


def copy_pose(pose: CPose) -> Pose:
    position, axis, rvec, tvec, quaternion, covariance = (
        np.frombuffer(numbers).copy() for numbers in (
            pose.position, pose.axis, pose.rvec, pose.tvec, pose.quaternion, pose.covariance))
    return Pose(position, axis, rvec, tvec, quaternion, covariance.reshape(6, 6), pose.rms,
                bool(pose.calibrated))


def copy_tag(result: Owned, index: int) -> Tag:
    tag = c.ctag_result_get_tag(result, index)[0]
    columns = tag.columns[:tag.n_columns]
    corners = np.array([np.frombuffer(column.corners) for column in columns])
    relative, scale = c.ctag_result_get_relative(result, index), c_double()
    has_scale = c.ctag_result_get_print_scale(result, index, byref(scale), None)
    return Tag(tag.id, tag.confidence, np.array(tag.center[:]),
               np.array([column.index for column in columns], np.int64),
               corners.reshape(-1, CORNERS_PER_COLUMN, 2),
               copy_pose(tag.pose) if tag.has_pose else None,
               copy_pose(relative[0]) if relative else None, scale.value if has_scale else None)


def copy_body(body: CBody) -> Body:
    return Body(tuple(body.ids[:body.n_ids]), tuple(body.seen[:body.n_seen]),
                tuple(body.slipped[:body.n_slipped]),
                copy_pose(body.pose) if body.has_pose else None,
                copy_pose(body.relative) if body.has_relative else None)


def copy_result(result: Owned, narrowed: bool) -> Result:
    tags = (copy_tag(result, i) for i in range(c.ctag_result_get_n_tags(result)))
    bodies = (copy_body(c.ctag_result_get_body(result, i)[0])
              for i in range(c.ctag_result_get_n_bodies(result)))
    time = c.ctag_result_get_time(result)
    camera_pose = c.ctag_result_get_camera_pose(result)
    return Result(tuple(tags), tuple(bodies), Hint(c.ctag_result_get_hints(result)),
                  from_native(c.ctag_result_get_camera(result)),
                  bool(c.ctag_result_is_mirrored(result)), narrowed,
                  None if time < 0 else time / 10**9,
                  copy_pose(camera_pose[0]) if camera_pose else None)
