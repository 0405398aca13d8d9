#!/usr/bin/python3
"""Instrument navigation: a tool's tip in the frame of a reference tag, with its uncertainty.

    cylindertag detect /dev/video0 --camera camera.yml --model both.model | navigation.py 3 4

The camera may move, since only the relation of the two tags counts.
This is an example, and no medical device. Do not use it on a patient.
"""
import argparse
import json
import sys

import numpy as np

CHI_SQUARED_95 = 7.815  # for three dimensions


def cross_matrix(vector: np.ndarray) -> np.ndarray:
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def rotation_matrix(quaternion: list[float]) -> np.ndarray:
    turn = cross_matrix(np.array(quaternion[:3]))
    return np.eye(3) + 2 * quaternion[3] * turn + 2 * turn @ turn


def locate(tool: dict, reference: dict) -> tuple[np.ndarray, np.ndarray]:
    """The tool's base point from the reference's, along the reference's axes; its covariance."""
    to_reference = rotation_matrix(reference["quaternion"]).T
    lever = np.subtract(tool["position"], reference["position"])
    # An error in the reference's rotation swings the tip by the length of the lever.
    by_reference = np.hstack([-np.eye(3), cross_matrix(lever)])
    covariance = (np.reshape(tool["covariance"], (6, 6))[:3, :3]
                  + by_reference @ np.reshape(reference["covariance"], (6, 6)) @ by_reference.T)
    return to_reference @ lever, to_reference @ covariance @ to_reference.T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tool", type=int, help="the ID of the tool's tag")
    parser.add_argument("reference", type=int, help="the ID of the reference tag")
    options = parser.parse_args()

    for line in sys.stdin:
        frame = json.loads(line)
        poses = {tag["id"]: tag["pose"] for tag in frame["tags"] if tag["pose"]}
        if options.tool in poses and options.reference in poses:
            (x, y, z), covariance = locate(poses[options.tool], poses[options.reference])
            # The longest half-axis of the ellipsoid that holds the tip 95 times in 100.
            radius = np.sqrt(CHI_SQUARED_95 * np.linalg.eigvalsh(covariance)[-1])
            report = f"tip at {x:.3f} {y:.3f} {z:.3f} mm, within {radius:.3f} mm"
        else:
            report = "lost"  # never the last known place, which would look like a measurement
        print(f"frame {frame['frame']}: {report}", flush=True)


if __name__ == "__main__":
    main()
