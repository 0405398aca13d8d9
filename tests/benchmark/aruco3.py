"""OpenCV's ArUco3 mode, for peers.c. The one argument is a request:

"cells N"                    prints the cells of the first N markers, 1 for black
"run N WIDTH HEIGHT ROUNDS"  reads grey frames; prints ms a frame, and the share of markers found
"""
import sys
import time

import cv2
import numpy as np

CELLS_ACROSS = 8
# ArUco3 gains its speed by shrinking the picture until markers of a given share of it are just
# found. It is timed at the largest of these that finds as many as any.
SMALLEST_MARKERS = [0.01, 0.02, 0.03, 0.04, 0.06, 0.08]
DICTIONARY = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_6X6_250)


def print_cells(n_markers):
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker
    for marker in range(n_markers):
        cells = draw(DICTIONARY, marker, CELLS_ACROSS).ravel()
        print("".join("0" if cell else "1" for cell in cells), end="")


def make_search(smallest_marker):
    """OpenCV 4.7 moved the search into a class."""
    is_new = hasattr(cv2.aruco, "ArucoDetector")
    settings = cv2.aruco.DetectorParameters() if is_new else cv2.aruco.DetectorParameters_create()
    settings.useAruco3Detection = True
    settings.minMarkerLengthRatioOriginalImg = smallest_marker
    if is_new:
        return cv2.aruco.ArucoDetector(DICTIONARY, settings).detectMarkers
    return lambda frame: cv2.aruco.detectMarkers(frame, DICTIONARY, parameters=settings)


def play(frames, n_markers, smallest_marker):
    search = make_search(smallest_marker)
    start = time.thread_time()
    named = [search(frame)[1] for frame in frames]
    seconds = time.thread_time() - start
    found = sum(len(set(ids.ravel()) & set(range(n_markers))) for ids in named if ids is not None)
    return 1000 * seconds / len(frames), found / (n_markers * len(frames))


def run(n_markers, width, height, rounds):
    frames = np.frombuffer(sys.stdin.buffer.read(), np.uint8).reshape(-1, height, width)
    cv2.setNumThreads(1)
    best = max(SMALLEST_MARKERS, key=lambda share: (play(frames, n_markers, share)[1], share))
    print(*min(play(frames, n_markers, best) for _ in range(rounds)))


if __name__ == "__main__":
    command, *numbers = sys.argv[1].split()
    if command == "cells":
        print_cells(*map(int, numbers))
    else:
        run(*map(int, numbers))
