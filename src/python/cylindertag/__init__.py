"""Finds CylinderTags in NumPy arrays, and measures their poses.

    detector = cylindertag.Detector(diameter=30, camera="camera.yml")
    for tag in detector.detect(image):
        print(tag.id, tag.pose.position if tag.pose else None)

Lengths are millimetres. The camera frame has x right, y down and z forward, as in OpenCV.
"""
from ._camera import Camera
from ._detector import Detector
from ._library import CylinderTagWarning
from ._library import version as __version__
from ._results import Body, Hint, Pose, Result, Tag

__all__ = ["Body", "Camera", "CylinderTagWarning", "Detector", "Hint", "Pose", "Result", "Tag",
           "__version__"]
