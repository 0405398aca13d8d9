#!/usr/bin/python3
"""A digital pen: turns the path of a calibrated tip into strokes, written as SVG at true size.

    cylindertag detect writing.mp4 --camera camera.yml --model pen.model | pen.py > page.svg

First show it the page: rest the tip for a second on the top-left corner, then on the top-right,
then on the bottom-left. Then write.
"""
import argparse
import json
import signal
import sys
from collections import deque
from collections.abc import Iterator
from itertools import groupby

import numpy as np

REST_FRAMES = 15  # half a second of ordinary video
REST_RADIUS = 1.5  # mm that a resting tip seems to wander
MIN_PAGE_SIDE = 20  # mm; a nearer rest is the same corner again
MIN_STROKE_FRAMES = 3  # fewer are the tip passing through the plane


def read_tips(tag_id: int | None) -> Iterator[np.ndarray]:
    """The tip in the camera frame for each frame; NaN while the pen is out of sight."""
    for line in sys.stdin:
        tips = [tag["pose"]["position"] for tag in json.loads(line)["tags"]
                if tag["pose"] and tag_id in (None, tag["id"])]
        yield np.array(tips[0] if tips else [np.nan] * 3)


def find_corners(tips: Iterator[np.ndarray]) -> list[np.ndarray]:
    corners: list[np.ndarray] = []
    recent: deque[np.ndarray] = deque(maxlen=REST_FRAMES)
    for tip in tips:
        recent.append(tip)
        centre = np.array(recent).mean(axis=0)
        rests = np.linalg.norm(np.array(recent) - centre, axis=1).max() < REST_RADIUS
        is_new = all(np.linalg.norm(centre - corner) > MIN_PAGE_SIDE for corner in corners)
        if len(recent) == REST_FRAMES and rests and is_new:
            corners.append(centre)
            print(f"Corner {len(corners)} of 3", file=sys.stderr)
        if len(corners) == 3:
            return corners
    sys.exit("The tip did not rest on three corners of the page.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--id", type=int, help="the pen's tag, if others are in view")
    parser.add_argument("--touch", type=float, default=1.5,
                        help="the tip writes when it is this close to the page, mm (default 1.5)")
    options = parser.parse_args()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the input; the page is still wanted

    tips = read_tips(options.id)
    origin, right, bottom = find_corners(tips)
    width = np.linalg.norm(right - origin)
    across = (right - origin) / width
    down = bottom - origin - across * (across @ (bottom - origin))
    height = np.linalg.norm(down)
    if height < MIN_PAGE_SIDE:
        sys.exit("The three corners lie in a line.")
    to_page = np.array([across, down / height, np.cross(across, down / height)])

    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.1f}mm" height="{height:.1f}mm"'
          f' viewBox="0 0 {width:.1f} {height:.1f}" fill="none" stroke="navy" stroke-width="0.5"'
          ' stroke-linecap="round" stroke-linejoin="round">')
    path = (to_page @ (tip - origin) for tip in tips)
    runs = groupby(path, key=lambda point: abs(point[2]) < options.touch)
    for index, (touches, run) in enumerate(runs):
        stroke = [f"{x:.2f},{y:.2f}" for x, y, _ in run]
        # The first run is the rest on the last corner.
        if touches and index > 0 and len(stroke) >= MIN_STROKE_FRAMES:
            print(f'  <polyline points="{" ".join(stroke)}"/>')
    print("</svg>")


if __name__ == "__main__":
    main()
