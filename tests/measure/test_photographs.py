"""Calibrates from views that OpenCV makes of printed pages, and has OpenCV read the result."""

import os
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest

SIZE = (1280, 720)
MATRIX = np.array([[950.0, 0, 652], [0, 956, 349], [0, 0, 1]])
DISTORTION = np.array([-0.2, 0.07, 0.001, -0.0005, 0])
PAGE_PIXELS = 1500
SHARED = Path(os.environ.get("CTAG_SHARED_DATA", "absent"))


def command(*arguments):
    subprocess.run([os.environ["CTAG_COMMAND"], *map(str, arguments)], check=True)


def photograph(page_file, folder):
    page = cv2.imread(str(page_file), cv2.IMREAD_GRAYSCALE)
    if page.shape[0] > page.shape[1]:
        page = cv2.rotate(page, cv2.ROTATE_90_CLOCKWISE)
    scale = PAGE_PIXELS / page.shape[1]
    page = cv2.resize(page, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    page = cv2.GaussianBlur(page.astype(np.float32), (0, 0), 1)
    pixels = np.dstack(np.meshgrid(np.arange(SIZE[0]), np.arange(SIZE[1]))).astype(np.float32)
    until = (cv2.TERM_CRITERIA_COUNT, 15, 0)
    rays = cv2.undistortPointsIter(pixels.reshape(-1, 1, 2), MATRIX, DISTORTION, None, None, until)
    centring = np.array([[1, 0, page.shape[1] / 2], [0, 1, page.shape[0] / 2], [0, 0, 1]])
    random = np.random.default_rng(1)
    for view in range(20):
        rotation = cv2.Rodrigues(random.uniform(-0.5, 0.5, 3))[0]
        place = PAGE_PIXELS * random.uniform([-0.2, -0.08, 0.85], [0.2, 0.08, 1.1])
        to_page = centring @ np.linalg.inv(np.column_stack([rotation[:, :2], place]))
        points = cv2.perspectiveTransform(rays, to_page).reshape(pixels.shape)
        light = cv2.remap(page, points, None, cv2.INTER_LINEAR, borderValue=80)
        levels = 255 * (0.04 + 0.8 * light / 255) ** (1 / 2.2) + random.normal(0, 2, light.shape)
        cv2.imwrite(str(folder / f"{view}.jpg"), levels.clip(0, 255).astype(np.uint8))


def check(page, dictionary, folder):
    views, camera = folder / "views", folder / "camera.yml"
    views.mkdir()
    photograph(page, views)
    command("calibrate", views, "--dictionary", dictionary, "-o", camera)
    file = cv2.FileStorage(str(camera), cv2.FILE_STORAGE_READ)
    assert (file.getNode("image_width").real(), file.getNode("image_height").real()) == SIZE
    np.testing.assert_allclose(file.getNode("cameraMatrix").mat(), MATRIX, rtol=0.003)
    np.testing.assert_allclose(file.getNode("distCoeffs").mat().ravel(), DISTORTION, atol=0.01)


def test_our_page(tmp_path):
    page = tmp_path / "page.png"
    command("print", "--id", "0-11", "--diameter", 16, "--dpi", 300, "-o", page)
    check(page, "12c2f", tmp_path)


@pytest.mark.skipif(not (SHARED / "sheet.png").exists(), reason="../shared/data is absent")
def test_another_generators_page(tmp_path):
    check(SHARED / "sheet.png", SHARED / "CTag_2f12c.marker", tmp_path)
