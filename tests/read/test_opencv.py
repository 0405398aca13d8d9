"""We read what OpenCV writes, project as it does, and write what it reads."""
import os
import subprocess

import cv2
import numpy as np
import pytest

MATRIX = np.array([[1117.25, 0, 965.5], [0, 1113.1, 534.25], [0, 0, 1]])
COEFFICIENTS = np.array([-0.2, 0.11, 3e-3, -1e-5, 0.05, 0.02, -0.01, 0.03,
                         2e-3, -1e-3, 3e-3, 1e-3, 0.04, -0.07])
NAMES = {"yml": ("cameraMatrix", "distCoeffs"),
         "xml": ("camera_matrix", "distortion_coefficients"),
         "json": ("K", "D")}


@pytest.mark.parametrize("suffix", NAMES)
@pytest.mark.parametrize("count, fisheye", [(4, 0), (5, 0), (8, 0), (12, 0), (14, 0), (4, 1)])
def test_agrees_with_opencv(tmp_path, suffix, count, fisheye):
    theirs, ours = str(tmp_path / f"theirs.{suffix}"), str(tmp_path / "ours.yml")
    distortion = COEFFICIENTS[:count]
    storage = cv2.FileStorage(theirs, cv2.FILE_STORAGE_WRITE)
    storage.write("calibration_time", "Mon 3 June, 10:00")
    storage.write("image_width", 1920)
    storage.write("image_height", 1080)
    storage.writeComment("flags: +fix_k4")
    storage.write("fisheye_model", fisheye)
    storage.writeComment("at the end of a line", True)
    storage.write(NAMES[suffix][0], MATRIX)
    storage.write(NAMES[suffix][1], distortion.reshape((1, -1) if count % 8 else (-1, 1)))
    storage.write("image_points", np.ones((20, 54, 2), np.float32))
    storage.release()

    points = np.random.default_rng(count).uniform([-80, -50, 100], [80, 50, 200], (50, 1, 3))
    printed = subprocess.check_output(
        [os.environ["CTAG_CAMERA_PROBE"], theirs, ours, *map(str, points.ravel().tolist())])
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    expected = project(points, np.zeros(3), np.zeros(3), MATRIX, distortion)[0]
    assert np.abs(np.array(printed.split(), float) - expected.ravel()).max() < 1e-8

    storage = cv2.FileStorage(ours, cv2.FILE_STORAGE_READ)
    assert np.array_equal(storage.getNode("cameraMatrix").mat(), MATRIX)
    assert np.array_equal(storage.getNode("distCoeffs").mat().ravel(), distortion)
    assert storage.getNode("image_width").real() == 1920
    assert storage.getNode("image_height").real() == 1080
