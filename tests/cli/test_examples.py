"""Each example, against poses that are known."""
import json
import os
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from helpers import (BUILD, HEIGHT, SOURCE, WIDTH, centroid, coloured, execute, film, project,
                     rotation, run, save_video, standing)

TIP = np.array([0, 0, -70.0])  # in the tag's frame


def script(name):
    return sys.executable, SOURCE / "examples" / name


def numbers(pattern, text):
    found = re.findall(pattern.replace("#", r"(-?[\d.]+)"), text, re.MULTILINE)
    return np.array(found, float)


def holding(tip, turn):
    """Tag 3, on a tool whose tip is at `tip`."""
    return 3, turn, tip - turn @ TIP


@pytest.fixture(scope="module")
def tool_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tool")
    swing = [[holding([0, 70, 290], standing(np.sin(3 * a), (0.5 * np.cos(a), 0, 0.5 * np.sin(a))))]
             for a in np.linspace(0, 2 * np.pi, 40)]
    run("tip", save_video(folder / "swing.avi", film(swing)), "--fov", 60, "--diameter", 30,
        "-o", folder / "tool.model")
    return folder / "tool.model"


@pytest.mark.parametrize("language", ["C", "Python"])
def test_application(language, video, path_of_tag, monkeypatch):
    if language == "Python" and not list(BUILD.glob("include/*.typelib")):
        pytest.skip("this build has no introspection")
    for name in "GI_TYPELIB_PATH", "LD_LIBRARY_PATH":
        monkeypatch.setenv(name, f"{BUILD}/include:{BUILD}/src")
    program = script("application.py") if language == "Python" else [BUILD / "examples/application"]
    os.symlink(video, "clip.mp4")
    text = execute(*program, "filesrc location=clip.mp4 ! decodebin", 30).stdout
    errors = np.abs(numbers("^message: tag 7 at # # # mm$", text) - path_of_tag)
    assert errors.max() < 6 and errors[-10:].max() < 2  # it has to learn the lens
    centres = numbers(r"^metadata: tag 7 at # # px with \d columns$", text)
    assert centres == pytest.approx(np.array([project(place) for place in path_of_tag]), abs=25)
    assert "not found" in execute(*program, "filesrc location=absent ! decodebin", status=1).stderr


def test_library(picture, centre):
    Path("frame.gray").write_bytes(picture.tobytes())
    Path("camera.yml").write_text("K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1]\n"
                                  "D: [0, 0, 0, 0]\n")
    words = BUILD / "examples/library", "frame.gray", WIDTH, HEIGHT, 30
    assert numbers("^tag 7 at # # # mm$", execute(*words).stdout)[0] == pytest.approx(centre, abs=3)
    calibrated = numbers("^tag 7 at # # # mm$", execute(*words, "camera.yml").stdout)[0]
    assert calibrated == pytest.approx(centre, abs=0.15)
    assert "is not 640 by 481" in execute(*words[:3], HEIGHT + 1, 30, status=1).stderr
    assert "libgst" not in execute("ldd", words[0]).stdout


@pytest.mark.parametrize("lean", [(0.3, 0, 0.5), (-0.3, 0, -2.0)])
def test_augmented_reality(lean):
    turn, place = standing(1, lean), np.array([10, 0, 280])
    Image.fromarray(film([[(7, turn, place)]])[0]).save("in.png")
    execute(BUILD / "examples/augmented-reality", "filesrc location=in.png ! pngdec", 30,
            "pngenc ! filesink location=out.png")
    gem = coloured(Image.open("out.png"))
    assert centroid(gem) == pytest.approx(project(place + turn @ [0, 0, 74.5]), abs=4)
    assert 1000 < gem.sum() < 4000


def augment(*flags, status=0):
    return execute(BUILD / "examples/augmented-reality", *flags, "filesrc location=in.png ! pngdec",
                   0, "pngenc ! filesink location=out.png", status=status)


@pytest.mark.parametrize("face", [
    "f 1 2 3 4", "f 4/1/1 3/2/1 2//1 1/3 # a square", "f -4 -3 -2\r\nf\t-4  -2 -1"])
def test_augmented_reality_takes_files(face):
    turn, place = standing(1, (0.3, 0, 0.5)), np.array([10, 0, 280])
    Image.fromarray(film([[(7, turn, place)]])[0]).save("in.png")
    square = np.array([[60, -10, 0], [90, -10, 0], [90, 20, 0], [60, 20, 0]]) + place
    # Twice the size puts the tag twice as far away, so the mesh must be doubled too.
    run("model", "--id", 7, "--diameter", 60, "-o", "my tag.model")
    vertices = "".join(f"v {x} {y} {z}\n" for x, y, z in 2 * (square - place) @ turn)
    Path("my.obj").write_text(f"\ufeff{vertices}# mine\nvn 0 0 1\no square\n{face}", "utf-8")
    Path("camera.yml").write_text("K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1]\n"
                                  "D: [0, 0, 0, 0]\n")
    files = "--model", "my tag.model", "--mesh", "my.obj", "--camera"
    augment(*files, "camera.yml")
    drawn = coloured(Image.open("out.png"))
    assert centroid(drawn) == pytest.approx(project(square.mean(axis=0)), abs=2)
    assert drawn.sum() == pytest.approx((30 * 554.256 / 280 + 1) ** 2, rel=0.06)
    assert "absent.yml" in augment(*files, "absent.yml", status=1).stderr


@pytest.mark.parametrize("text, says", [
    ("v 0 0\n", "line 1"), ("v 0 0 nan\n", "line 1"), ("v 0 0 1,5\n", "line 1"),
    ("v 0 0 0\nf 1 1 2\n", "line 2"), ("v 0 0 0\nf 1 1 0\n", "line 2"),
    ("v 0 0 0\nf 1 1 -2\n", "line 2"), ("v 0 0 0\nf 1 1\n", "line 2"), ("solid x\n", "no faces")])
def test_augmented_reality_refuses_a_bad_mesh(text, says):
    Path("bad.obj").write_text(text)
    said = augment("--mesh", "bad.obj", status=1).stderr
    assert "bad.obj" in said and says in said


STROKES = [np.linspace((-30, 10), (-10, 10), 30), np.linspace((0, 10), (0, -10), 30),
           np.linspace((10, -10), (30, 10), 30)]
SIGHT = np.array([0, 0.8, -0.6])  # a camera errs mostly along its line of sight


def written(noise, lift, bias=0.0, lost=(), key="tags"):
    """Lines of `--world mat`. The errors are along SIGHT, and a tenth of the noise across it."""
    random, lines = np.random.default_rng(1), []
    covariance = np.eye(6) * (noise / 10) ** 2
    covariance[:3, :3] += (noise ** 2 + bias ** 2) * np.outer(SIGHT, SIGHT)
    for stroke in STROKES:
        for point in [(*stroke[0], lift)] * 5 + [(x, y, 0) for x, y in stroke]:
            error = SIGHT * random.normal(bias, noise) + random.normal(0, noise / 10, 3)
            pose = {"position": list(point + error), "axis": [0.3, 0.4, 0.866],
                    "covariance": list(covariance.ravel())}
            pen = {"id": 3, "ids": [3, 4], "pose": pose | {"position": [0, 0, 300]},
                   "relative": None if len(lines) in lost else pose}
            lines.append(json.dumps({"tags": [], key: [pen]}) + "\n")
    return "".join(lines)


def ink(lines, *flags):
    page = ElementTree.fromstring(execute(*script("pen.py"), *flags, input=lines).stdout)
    assert page.get("viewBox") == "-105 -148.5 210 297"
    return [numbers("#,#", line.get("points")) * [1, -1] for line in page]


@pytest.mark.parametrize("noise, lift, bias, key", [
    (0.05, 0.8, 0, "tags"), (0.6, 4, 0, "tags"), (0.3, 2.5, 2, "bodies"), (0.3, 2.5, -2, "tags")])
def test_pen_on_the_mat(noise, lift, bias, key):
    for line, stroke in zip(ink(written(noise, lift, bias, key=key)), STROKES, strict=True):
        errors = np.linalg.norm(line[:, None] - stroke, axis=2).min(axis=1)
        assert len(line) >= 28 and errors.mean() < 0.25 * noise + 0.03 * abs(bias)


def test_pen_bridges_only_a_short_loss():
    assert len(ink(written(0.1, 3, lost=range(15, 18)))) == 3
    assert len(ink(written(0.1, 3, lost=range(15, 25)))) == 4


def test_pen_takes_a_tolerance():
    assert len(ink(written(0.05, 0.8), "--touch", "1.5")) == 1


@pytest.mark.parametrize("lines, flags, says", [
    ("frame,pts,id\n", (), "Line 1 is not a frame"),
    (written(0.1, 3), ("--id", 5), "No frame has the pen's pose"),
    (written(0.1, 3, bias=-100), (), "never came near the page")], ids=["csv", "id", "no tip"])
def test_pen_explains_misuse(lines, flags, says):
    done = execute(*script("pen.py"), *flags, input=lines, status=1)
    assert says in done.stderr and not done.stdout


def test_pen_finds_corners_in_noise():
    random, lines = np.random.default_rng(1), ""
    for corner in (0, 0, 300), (100, 0, 300), (0, 80, 300):
        for point in random.normal(corner, (0.3, 0.3, 2), (20, 3)):
            pose = {"position": list(point), "axis": [0, 0, -1], "covariance": [*np.eye(6).flat]}
            lines += json.dumps({"tags": [{"id": 3, "pose": pose}]}) + "\n"
    page = ElementTree.fromstring(execute(*script("pen.py"), input=lines).stdout)
    assert numbers("0 0 # #", page.get("viewBox"))[0] == pytest.approx([100, 80], abs=0.5)


def test_pen(tool_model):
    desk, corner = rotation(-1.0, 0, 0), np.array([-45, 45, 320])  # x right, y down, z into it
    square = [(20, 15), (40, 15), (40, 35), (20, 35), (20, 15)]
    strokes = [np.concatenate([np.linspace(a, b, 5) for a, b in zip(square, square[1:])]),
               np.linspace((55, 40), (75, 10), 12)]
    path = []
    for points in [[(0, 0)] * 18, [(90, 0)] * 18, [(0, 50)] * 18, *strokes]:
        path += [(*points[0], -8), *((x, y, 0) for x, y in points), (*points[-1], -8)]
    frames = [[holding(corner + desk @ point, standing(0.01 * n, (0.2, 0, 0.3)))]
              for n, point in enumerate(path)]
    poses = run("detect", save_video("writing.avi", film(frames)), "--model", tool_model,
                "--fov", 60).stdout

    page = ElementTree.fromstring(execute(*script("pen.py"), input=poses).stdout)
    assert numbers("0 0 # #", page.get("viewBox"))[0] == pytest.approx([90, 50], abs=0.7)
    for line, stroke in zip(page, strokes, strict=True):
        assert numbers("#,#", line.get("points")) == pytest.approx(stroke, abs=1)
    assert "three corners" in execute(*script("pen.py"), input="", status=1).stderr


def test_navigation(tool_model):
    target = np.array([70, 5, -35])  # in the reference's frame, which a moving camera sees
    frames = []
    for angle in np.linspace(-0.25, 0.25, 20):
        turn, place = standing(angle, (0.2, 0, angle / 2)), np.array([-45, 15, 260])
        frames.append([(4, turn, place), holding(place + turn @ target, standing(3 * angle))])
    frames.append(frames[-1][:1])
    poses = run("detect", save_video("scene.avi", film(frames)), "--model", tool_model,
                "--diameter", 30, "--fov", 60, "--reference", 4).stdout

    report = execute(*script("navigation.py"), 3, input=poses).stdout
    found = numbers("tip at # # # mm, within # mm", report)
    errors, radii = np.linalg.norm(found[:, :3] - target, axis=1), found[:, 3]
    assert len(found) == 20 and errors.max() < 1.5
    # These prints are exact, but the radius allows for a printer's 0.3% of the way to the tip.
    assert np.mean(errors < radii) >= 0.75 and 0.6 < np.median(radii) < 1.5
    assert report.endswith("frame 20: lost\n")


@pytest.mark.parametrize("words, lines, status, says", [
    ((), "", 2, "required: tool"),
    (("pen",), "", 2, "invalid int"),
    ((3,), "frame,pts,id\n", 1, "Line 1 is not a frame"),
    ((3,), "[]\n", 1, "Line 1 is not a frame"),
    ((3,), '{"frame": 0, "tags": [{"id": 3}]}\n', 1, "--reference"),
])
def test_navigation_explains_misuse(words, lines, status, says):
    said = execute(*script("navigation.py"), *words, input=lines, status=status).stderr
    assert says in said and "Traceback" not in said
