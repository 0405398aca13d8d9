"""Each example, against poses that are known."""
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
    assert numbers("^message: tag 7 at # # # mm$", text) == pytest.approx(np.array(path_of_tag),
                                                                          abs=2)
    centres = numbers(r"^metadata: tag 7 at # # px with \d columns$", text)
    assert centres == pytest.approx(np.array([project(place) for place in path_of_tag]), abs=25)
    assert "not found" in execute(*program, "filesrc location=absent ! decodebin", status=1).stderr


def test_library(picture, centre):
    Path("frame.gray").write_bytes(picture.tobytes())
    Path("camera.yml").write_text("K: [554.256, 0, 339.5, 0, 554.256, 239.5, 0, 0, 1]\n"
                                  "D: [0, 0, 0, 0]\n")
    words = BUILD / "examples/library", "frame.gray", WIDTH, HEIGHT, 30
    assert numbers("^tag 7 at # # # mm$", execute(*words).stdout)[0] == pytest.approx(centre, abs=1)
    shifted = numbers("^tag 7 at # # # mm$", execute(*words, "camera.yml").stdout)[0]
    assert project(shifted) == pytest.approx(project(centre) - [20, 0], abs=1)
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
    poses = run("detect", save_video("writing.avi", film(frames)), "--model", tool_model).stdout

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
    assert np.mean(errors < radii) >= 0.75 and np.median(radii) < 10 * np.median(errors)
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
