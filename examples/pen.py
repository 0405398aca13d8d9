#!/usr/bin/python3
"""A digital pen: turns the path of a calibrated tip into strokes, written as SVG at true size.

    cylindertag detect writing.mp4 --model pen.model --world mat --refine | pen.py > page.svg

Without the mat, first show it the page: rest the tip for a second on the top-left corner, then on
the top-right, then on the bottom-left. Then write.
"""
import argparse
import json
import signal
import sys
from collections import deque
from collections.abc import Iterator
from itertools import chain, dropwhile
from typing import NamedTuple

import numpy as np

MAT_PAGE = -105, -148.5, 210, 297  # mm: left, top, width and height
REST_FRAMES = 15  # half a second of ordinary video
REST_RADIUS = 1.5  # mm that a resting tip wanders, unless its noise is more
LEFT_CORNER = 5  # mm from the last corner at which its rest has ended
MIN_PAGE_SIDE = 20  # mm; a nearer rest is the same corner again
MIN_STROKE_FRAMES = 3  # fewer are the tip passing through the plane
MAX_LOST_FRAMES = 3  # a stroke goes on after so many without a pose on the page
SIGMAS = 3  # a tolerance, in standard deviations
LEAST_TOLERANCE = 0.15  # mm; paper gives way this much
MOST_TOLERANCE = 2.5  # mm; a vaguer pose cannot tell a lifted pen from one that writes
PAGE_SLACK = 1.0  # mm by which the page and the tip may be off, beyond what the poses say
TIP_SIGMA = 0.2  # mm along the axis: a tip wears, and is pressed in
SIGMA_PER_MEDIAN = 1.48  # of a normal error's size


class Tip(NamedTuple):
    frame: int
    position: np.ndarray
    axis: np.ndarray
    covariance: np.ndarray
    on_mat: bool  # or else in the camera's frame


def find_tip(number: int, frame: dict, tag_id: int | None) -> Tip | None:
    # A body knows the tip better than any one of its tags.
    found = [body for body in frame.get("bodies", []) if tag_id in (None, *body["ids"])]
    found += [tag for tag in frame["tags"] if tag_id in (None, tag["id"])]
    for pen in found:
        if pose := pen.get("relative", pen["pose"]):
            spread = np.array(pose["covariance"], float).reshape(6, 6)[:3, :3] + 1e-12 * np.eye(3)
            position, axis = np.array([pose["position"], pose["axis"]], float).reshape(2, 3)
            return Tip(number, position, axis, spread, "relative" in pen)
    return None


def read_tips(tag_id: int | None) -> Iterator[Tip]:
    for number, line in enumerate(sys.stdin.buffer, 1):
        try:
            tip = find_tip(number, json.loads(line), tag_id)
        except (ValueError, LookupError, TypeError, AttributeError):
            sys.exit(f"Line {number} is not a frame of `cylindertag detect --format jsonl`.")
        if tip:
            yield tip


def is_at_rest(path: np.ndarray) -> bool:
    # Second differences hold the noise, six times over in variance, but not a steady movement.
    noise = np.median(np.linalg.norm(np.diff(path, 2, axis=0), axis=1)) / np.sqrt(6)
    wander = np.linalg.norm(path - path.mean(axis=0), axis=1).max()
    return wander < max(REST_RADIUS, SIGMAS * SIGMA_PER_MEDIAN * noise)


def find_corners(tips: Iterator[Tip]) -> list[np.ndarray]:
    corners: list[np.ndarray] = []
    recent: deque[np.ndarray] = deque(maxlen=REST_FRAMES)
    for tip in tips:
        recent.append(tip.position)
        centre = np.array(recent).mean(axis=0)
        is_new = all(np.linalg.norm(centre - corner) > MIN_PAGE_SIDE for corner in corners)
        if len(recent) == REST_FRAMES and is_new and is_at_rest(np.array(recent)):
            corners.append(centre)
            print(f"Corner {len(corners)} of 3", file=sys.stderr)
        if len(corners) == 3:
            return corners
    sys.exit("The tip did not rest on three corners of the page. On the mat, with `cylindertag "
             "detect --world mat`, it need not.")


def ask_for_page(tips: Iterator[Tip]) -> tuple[list[Tip], tuple[float, ...]]:
    """The tips that follow three corners, in a frame like the mat's, and the page's rectangle."""
    origin, right, bottom = find_corners(tips)
    width = np.linalg.norm(right - origin)
    across = (right - origin) / width
    up = origin - bottom - across * (across @ (origin - bottom))
    height = np.linalg.norm(up)
    if height < MIN_PAGE_SIDE:
        sys.exit("The three corners lie in a line.")
    turn = np.array([across, up / height, np.cross(across, up / height)])
    moved = [tip._replace(position=turn @ (tip.position - origin), axis=turn @ tip.axis,
                          covariance=turn @ tip.covariance @ turn.T)
             for tip in dropwhile(lambda tip: np.linalg.norm(tip.position - bottom) < LEFT_CORNER,
                                  tips)]
    return moved, (0, 0, float(width), float(height))


def measure_page(heights: np.ndarray, sigmas: np.ndarray) -> tuple[float, np.ndarray]:
    """The height at which the tip seems to write, and each pose's noise about that.

    A covariance also holds errors that last, which shift all heights alike. So the noise is the
    share of it by which the heights near the page do scatter.
    """
    near = np.abs(heights) < np.minimum(SIGMAS * sigmas, MOST_TOLERANCE) + PAGE_SLACK
    if not near.any():
        sys.exit("The tip never came near the page. Measure it with `cylindertag tip`, and track "
                 "with that --model.")
    for _ in range(3):
        level = float(np.median(heights[near]))
        misses = np.abs(heights - level) / sigmas
        share = SIGMA_PER_MEDIAN * np.median(misses[near])
        near &= misses <= SIGMAS * share
    return level, share * sigmas


def put_on_page(tip: Tip, level: float) -> np.ndarray:
    """A writing tip is on the page, so its height is an error, and shows the error across it."""
    lasting = tip.covariance + TIP_SIGMA ** 2 * np.outer(tip.axis, tip.axis)
    error = (level * lasting[2] / lasting[2, 2] +
             (tip.position[2] - level) * tip.covariance[2] / tip.covariance[2, 2])
    return (tip.position - error)[:2]


def find_strokes(tips: list[Tip], touch: float | None) -> Iterator[list[np.ndarray]]:
    frames = np.array([tip.frame for tip in tips])
    heights = np.array([tip.position[2] for tip in tips])
    level, noise = measure_page(heights, np.sqrt([tip.covariance[2, 2] for tip in tips]))
    tolerances = np.maximum(SIGMAS * noise, LEAST_TOLERANCE)
    misses = np.abs(heights - level) / (touch or tolerances)
    clear = (tolerances < MOST_TOLERANCE) | bool(touch)
    if clear.mean() < 0.5:
        print("Most poses are too noisy to tell whether the pen touches. Move the camera closer, "
              "or give --touch.", file=sys.stderr)
    touching = np.flatnonzero(clear & (misses < 1))
    # Hysteresis: only a tip twice as far off ends a stroke at once.
    lifts = np.cumsum(clear & (misses > 2))[touching]
    ends = (np.diff(lifts) > 0) | (np.diff(frames[touching]) > MAX_LOST_FRAMES + 1)
    for run in np.split(touching, np.flatnonzero(ends) + 1):
        # A tip that is still landing, or already rising, would draw a hook.
        firm = np.flatnonzero(misses[run] < 0.5)
        if len(firm) >= MIN_STROKE_FRAMES:
            yield [put_on_page(tips[i], level) for i in run[firm[0]:firm[-1] + 1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--id", type=int, help="the pen's tag, if others are in view")
    parser.add_argument("--touch", type=float, help="the tip writes when it is this close to the "
                        "page, mm (default: from the poses' noise)")
    options = parser.parse_args()
    if options.touch is not None and not options.touch > 0:
        parser.error("--touch must be above 0")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the input; the page is still wanted

    stream = read_tips(options.id)
    first = next(stream, None)
    if not first:
        sys.exit("No frame has the pen's pose, on the mat or at three corners of a page.")
    stream = chain([first], stream)
    tips, page = (list(stream), MAT_PAGE) if first.on_mat else ask_for_page(stream)
    strokes = list(find_strokes(tips, options.touch)) if tips else []

    box = " ".join(f"{side:.1f}".removesuffix(".0") for side in page)
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{page[2]:.1f}mm"'
          f' height="{page[3]:.1f}mm" viewBox="{box}" fill="none" stroke="navy" stroke-width="0.5"'
          ' stroke-linecap="round" stroke-linejoin="round">')
    for stroke in strokes:
        points = " ".join(f"{x:.2f},{-y:.2f}" for x, y in stroke)
        print(f'  <polyline points="{points}"/>')
    print("</svg>")


if __name__ == "__main__":
    main()
