#!/usr/bin/python3
"""Instrument navigation: a tool's tip in the frame of a reference tag, with its uncertainty.

    cylindertag detect /dev/video0 --camera camera.yml --model both.model --reference 4 |
        navigation.py 3

The camera may move, since only the relation of the two tags counts.
This is an example, and no medical device. Do not use it on a patient.
"""
import argparse
import json
import signal
import sys

import numpy as np

CHI_SQUARED_95 = 7.815  # for three dimensions


def describe(frame: dict, tool: int) -> str:
    # A body knows the tip better than any one of its tags.
    found = [body for body in frame.get("bodies", []) if body["ids"][0] == tool]
    found += [tag for tag in frame["tags"] if tag["id"] == tool]
    if found and "relative" not in found[0]:
        sys.exit("There are no relative poses: give `cylindertag detect` a --reference.")
    if not found or not found[0]["relative"]:
        return "lost"  # never the last known place, which would look like a measurement
    pose = found[0]["relative"]
    # The longest half-axis of the ellipsoid that holds the tip 95 times in 100.
    variance = np.linalg.eigvalsh(np.reshape(pose["covariance"], (6, 6))[:3, :3])[-1]
    x, y, z = pose["position"]
    return f"tip at {x:.3f} {y:.3f} {z:.3f} mm, within {np.sqrt(CHI_SQUARED_95 * variance):.3f} mm"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tool", type=int, help="the ID of the tool's tag, or its body's first")
    tool = parser.parse_args().tool
    for stop in signal.SIGINT, signal.SIGPIPE:
        signal.signal(stop, signal.SIG_DFL)

    for number, line in enumerate(sys.stdin.buffer, 1):
        try:
            frame = json.loads(line)
            print(f"frame {frame['frame']}: {describe(frame, tool)}", flush=True)
        except (ValueError, LookupError, TypeError, AttributeError):
            sys.exit(f"Line {number} is not a frame of `cylindertag detect --format jsonl`.")


if __name__ == "__main__":
    main()
