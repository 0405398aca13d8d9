"""The module gives what the element gives, on arrays however they lie in memory."""
import ctypes
import inspect
import json
import os
import pickle
import re
import subprocess
import sys
import threading
import tracemalloc
from datetime import datetime, timezone
from pathlib import Path

import cv2
import numpy as np
import pytest

import cylindertag
from cylindertag import Camera, CylinderTagWarning, Detector, Hint, _library

WIDTH, HEIGHT, RATE = 640, 360, 25
MATRIX = [[554.256, 0, 319.5], [0, 554.256, 179.5], [0, 0, 1]]
SOURCE = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("error::cylindertag.CylinderTagWarning")


def film(folder, count, scene="", settings=None):
    """Frames of the test source, and the element's results for them."""
    properties = [f"{key.replace('_', '-')}={value}" for key, value in (settings or {}).items()]
    subprocess.run(
        ["gst-launch-1.0", "-q", "cylindertagtestsrc", f"num-buffers={count}", "n-tags=2",
         "first-id=3", *scene.split(), "!",
         f"video/x-raw,format=GRAY8,width={WIDTH},height={HEIGHT},framerate={RATE}/1", "!",
         "cylindertagdetect", *properties, "results-location=results", "!", "filesink",
         "location=frames"], cwd=folder, check=True, capture_output=True)
    return (np.fromfile(folder / "frames", np.uint8).reshape(count, HEIGHT, WIDTH),
            list(map(json.loads, (folder / "results").read_text().splitlines())))


@pytest.fixture(scope="module")
def grey(tmp_path_factory):
    return film(tmp_path_factory.mktemp("grey"), 1)[0][0]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same_pose(pose, expected):
    assert (pose is None) == (expected is None)
    for name in "rvec", "tvec", "quaternion", "position", "axis", "covariance":
        if pose:
            assert getattr(pose, name).ravel() == pytest.approx(expected[name], abs=1e-5)


@pytest.mark.parametrize("scene, settings", [
    ("", {"diameter": 30}),
    ("", {"diameter": 30, "tracking": False, "n_threads": 2, "ids": "4"}),
    ("", {"diameter": 30, "camera": "camera.yml", "smoothing": 0.5, "reference": 3}),
    ("", {"model": "tags.model", "fov": 60, "learn": "none", "bodies": "3+9", "reference": 4}),
    ("", {"diameter": 30, "roi": "0,0,330,360"}),
    ("tag-height=60", {"diameter": 30, "tag_height": 60}),
    ("dictionary=15c3f", {"dictionary": "15c3f"}),
    ("mirrored=true", {"diameter": 30, "mirrored": True}),
    ("readout-time=30", {"diameter": 30, "readout_time": 30, "learn": "print+lens"}),
])
def test_agrees_with_the_element(tmp_path, scene, settings):
    Camera(MATRIX, size=(WIDTH, HEIGHT)).save("camera.yml")
    subprocess.run([os.environ["CTAG_COMMAND"], "model", "--id", "3,4,9", "--diameter", "30", "-o",
                    "tags.model"], check=True)
    detector = Detector(**settings)
    for number, (frame, expected) in enumerate(zip(*film(tmp_path, 4, scene, settings))):
        result = detector.detect(frame, number / RATE)
        assert len(result) == len(expected["tags"]) > 0
        for tag, theirs in zip(result, expected["tags"]):
            assert tag.id == theirs["id"]
            assert tag.center == pytest.approx(theirs["center"], abs=1e-3)
            assert tag.center == pytest.approx(tag.corners.mean(axis=(0, 1)))
            assert list(tag.columns) == [column["index"] for column in theirs["columns"]]
            assert_same_pose(tag.pose, theirs["pose"])
            assert_same_pose(tag.relative, theirs.get("relative"))
        for body, theirs in zip(result.bodies, expected.get("bodies", []), strict=True):
            assert (list(body.ids), list(body.seen)) == (theirs["ids"], theirs["seen"])
            assert_same_pose(body.pose, theirs["pose"])
            assert_same_pose(body.relative, theirs.get("relative"))


@pytest.mark.parametrize("start", ["2025-03-14T10:26:53+01:00",
                                   datetime(2025, 3, 14, 9, 26, 53, tzinfo=timezone.utc),
                                   datetime.fromtimestamp(1741944413)])
def test_start_time(grey, start):
    detector = Detector(diameter=30, start_time=start)
    times = [detector.detect(grey, timestamp).time for timestamp in (7, 7.25, None)]
    assert times == [1741944413, 1741944413.25, None]


def test_no_start_time(grey):
    assert Detector(diameter=30).detect(grey, 7).time is None
    with pytest.raises(ValueError, match="start_time: 'noon'"):
        Detector(start_time="noon")
    with pytest.raises(TypeError, match="start_time"):
        Detector(start_time=1741944413)


def test_every_setting_is_a_keyword():
    listing = subprocess.check_output(["gst-inspect-1.0", "cylindertagdetect"], text=True)
    writable = set(re.findall(r"^  ([a-z-]+) *: .*\n +flags: readable, writable", listing, re.M))
    about_pipelines = {"name", "parent", "qos", "draw-overlay", "post-messages",
                       "results-location", "debug-location", "debug-frames"}
    keywords = {name.replace("_", "-") for name in inspect.signature(Detector).parameters}
    assert writable - about_pipelines == keywords - {"pixel-aspect-ratio"}


def test_mirrors_the_headers():
    hints = re.findall(r"CTAG_HINT_(\w+) = 1 << (\d+)",
                       (SOURCE / "include/cylindertag/result.h").read_text())
    assert {hint.name: hint.value for hint in Hint} == {name: 1 << int(n) for name, n in hints}
    checks = "".join(
        f"G_STATIC_ASSERT(G_STRUCT_OFFSET(Ctag{name}, {field}) == {getattr(kind, field).offset});"
        f"G_STATIC_ASSERT(sizeof(Ctag{name}) == {ctypes.sizeof(kind)});"
        for name in ("Image", "Column", "Pose", "Tag", "Body")
        for kind in [getattr(_library, f"C{name}")] for field, _ in kind._fields_)
    flags = subprocess.check_output(["pkg-config", "--cflags", "gobject-2.0"], text=True).split()
    subprocess.run(["cc", "-fsyntax-only", "-I", SOURCE / "include", *flags, "-x", "c", "-"],
                   input=f"#include <cylindertag/cylindertag.h>\n{checks}", text=True, check=True)


def tinted(grey):
    """BGR in which exchanging red and blue would lose the tags."""
    return np.dstack([255 - grey, grey // 3, grey])


VIEWS = {
    "window": lambda grey: np.pad(grey, 7)[7:-7, 7:-7],
    "every other": lambda grey: grey.repeat(2, 0).repeat(2, 1)[::2, ::2],
    "bottom up": lambda grey: grey[::-1].copy()[::-1],
    "read only": lambda grey: np.frombuffer(grey.tobytes(), np.uint8).reshape(grey.shape),
    "one channel": lambda grey: grey[..., None],
    "a plane of YUY2": lambda grey: np.dstack([grey, 0 * grey])[..., 0],
    "12 bits": lambda grey: grey.astype("<u2") * 16,
    "big-endian": lambda grey: (grey.astype("u2") * 256).astype(">u2"),
    "16-bit colour": lambda grey: np.dstack([grey.astype("u2") * 256] * 3),
    "BGR": tinted,
    "BGRA": lambda grey: np.dstack([tinted(grey), 0 * grey]),
    "RGB reversed": lambda grey: tinted(grey)[..., ::-1].copy()[..., ::-1],
}
COPIED = {
    "right to left": lambda grey: grey[:, ::-1].copy()[:, ::-1],
    "column-major": np.asfortranarray,
    "planar": lambda grey: tinted(grey).transpose(2, 0, 1).copy().transpose(1, 2, 0),
    "broadcast": lambda grey: np.broadcast_to(grey[..., None], (*grey.shape, 3)),
}


@pytest.mark.parametrize("name", [*VIEWS, *COPIED])
def test_any_stride(grey, name):
    detector, image = Detector(diameter=30), (VIEWS | COPIED)[name](grey)
    expected = detector.detect(grey)
    tracemalloc.start()
    result = detector.detect(image)
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [tag.id for tag in result] == [3, 4]
    assert result[0].pose.position == pytest.approx(expected[0].pose.position, abs=1)
    assert (allocated > grey.size) == (name in COPIED)


def test_rgb(grey):
    assert len(Detector().detect(tinted(grey)[..., ::-1].copy(), rgb=True)) == 2
    assert len(Detector().detect(tinted(grey), rgb=True)) == 0


@pytest.mark.parametrize("image, kind, says", [
    (None, TypeError, "imread"), ("a.png", TypeError, "not str"),
    (np.zeros((9, 9)), TypeError, "not float64"), (np.zeros((9, 9), bool), TypeError, "not bool"),
    (np.zeros((9, 9), np.int16), TypeError, "not int16"),
    (np.zeros(9, np.uint8), ValueError, r"not \(9,\)"),
    (np.zeros((3, 9, 9), np.uint8), ValueError, r"not \(3, 9, 9\)"),
    (np.zeros((0, 9), np.uint8), ValueError, r"not \(0, 9\)"),
    (np.zeros((1, 20000), np.uint8), ValueError, "limit is 16384"),
    (np.broadcast_to(np.uint8(0), (10**7, 10**8)), ValueError, "100000000x10000000, and the limit"),
])
def test_bad_images(image, kind, says):
    with pytest.raises(kind, match=says):
        Detector().detect(image)


@pytest.mark.parametrize("settings, kind, says", [
    ({"diameter": -1}, ValueError, "diameter"), ({"diameter": "30"}, TypeError, "diameter"),
    ({"fov": float("nan")}, ValueError, "fov"), ({"smoothing": 2}, ValueError, "smoothing"),
    ({"camera": "absent.yml"}, OSError, "absent.yml"), ({"model": __file__}, ValueError, "line"),
    ({"dictionary": "a\0b"}, ValueError, "null"), ({"learn": "all"}, ValueError, "learn"),
    ({"ids": "1,x"}, ValueError, "ids: "), ({"ids": []}, ValueError, "ids is empty"),
    ({"roi": (1, 2, 3)}, ValueError, "roi"), ({"roi": (-1, 2, 3, 4)}, ValueError, "roi"),
    ({"reference": 10**6}, ValueError, "reference"), ({"bodies": [(3, 4)]}, ValueError, "bodies"),
])
def test_bad_settings(settings, kind, says):
    with pytest.raises(kind, match=says):
        Detector(**settings)


def test_changing_settings(grey):
    detector = Detector(ids=[4, np.int64(7)])
    assert [tag.id for tag in detector.detect(grey)] == [4]
    detector.ids = None
    assert [tag.id for tag in detector.detect(grey)] == [3, 4]
    with pytest.raises(AttributeError):
        detector.diameter = 30


def test_results_stand_alone(grey):
    result = Detector(diameter=30, camera=Camera(MATRIX, [-0.01, 0, 0, 0, 0])).detect(grey)
    pose = pickle.loads(pickle.dumps(result)).find(4).pose
    assert pose.calibrated and result.find(5) is None and result.explanation is None
    assert pose.matrix[:3, :3] == pytest.approx(cv2.Rodrigues(pose.rvec)[0])
    points = np.array([[0.0, 0, 0], [15, 0, 30]])
    pixels = cv2.projectPoints(points, pose.rvec, pose.tvec, result.camera.matrix,
                               result.camera.distortion)[0]
    assert result.project(points @ pose.matrix[:3, :3].T + pose.tvec) == pytest.approx(pixels[:, 0])
    assert np.isnan(result.project([0, 0, -1])).all()


def test_says_what_is_wrong(grey):
    result = Detector().detect(grey)
    assert result.hints & Hint.NO_SIZE and '"diameter"' in result.explanation
    assert '"mirrored_print"' in Detector().detect(grey[:, ::-1]).explanation
    assert '"ids"' in Detector(ids=[40]).detect(grey).explanation
    with pytest.warns(CylinderTagWarning, match="metres") as caught:
        Detector(diameter=0.03)
    assert caught[0].filename == __file__
    Path("camera.yml").write_text(f"K: {MATRIX}\nk4: 0.3\n")
    with pytest.warns(CylinderTagWarning, match="camera.yml: k4"):
        Detector(camera=Path("camera.yml")).detect(grey)


def test_cameras_are_saved_but_not_over_inputs(grey):
    Camera(MATRIX, [0.1, 0, 0, 0], (WIDTH, HEIGHT), fisheye=True, readout=(0, 12)).save("a.yml")
    detector = Detector(camera="a.yml")
    with pytest.raises(ValueError, match="first picture"):
        Detector().save_camera("b.yml")
    detector.detect(grey)
    detector.save_camera("b.yml")
    camera = Camera.load("b.yml")
    assert camera.fisheye and camera.readout == (0, 12) and camera.size == (WIDTH, HEIGHT)
    assert camera.matrix.tolist() == MATRIX == detector.learnt_camera.matrix.tolist()
    with pytest.raises((OSError, ValueError), match="a.yml"):
        detector.save_camera("a.yml")


def test_size_chooses_the_mode_of_a_realsense():
    path = Path(__file__).parents[1] / "fuzz/corpus/camera/realsense-listing"
    with pytest.warns(CylinderTagWarning, match="holds 2 cameras"):
        assert Camera.load(path).size == (640, 480)
        small = Camera.load(path, (424, 240))
    listed = re.search(r'"Color" / 424x240.*?PPX:\s*(\S+)', path.read_text(), re.DOTALL)
    assert small.size == (424, 240) and small.matrix[0, 2] == pytest.approx(float(listed[1]))
    with pytest.raises(ValueError, match="size"):
        Camera.load(path, (0, 0))


def test_other_threads_run_meanwhile(grey):
    """With a switch interval this long, the main thread runs only if the lock is given up."""
    detector, image, done = Detector(), np.tile(grey, (4, 4)), threading.Event()

    def work():
        for _ in range(1000):
            if not done.is_set():
                detector.detect(image)

    interval, worker = sys.getswitchinterval(), threading.Thread(target=work)
    sys.setswitchinterval(1000)
    try:
        worker.start()
        assert worker.is_alive()
    finally:
        done.set()
        sys.setswitchinterval(interval)
        worker.join()


def test_the_manual_runs(tmp_path, capsys):
    frames = film(tmp_path, 3, "first-id=0")[0]
    cv2.imwrite("photo.png", frames[0])
    Camera(MATRIX, size=(WIDTH, HEIGHT)).save("camera.yml")
    clip = cv2.VideoWriter("clip.avi", cv2.VideoWriter_fourcc(*"MJPG"), RATE, (WIDTH, HEIGHT))
    for frame in frames:
        clip.write(np.dstack([frame] * 3))
    clip.release()
    blocks = re.findall(r"```python\n(.*?)```", (SOURCE / "docs/python.md").read_text(), re.DOTALL)
    for block in blocks:
        exec(block, {})
        assert re.search(r"^1 \[.*\]$", capsys.readouterr().out, re.MULTILINE)
    assert len(blocks) == 2


def test_version():
    said = subprocess.check_output([os.environ["CTAG_COMMAND"], "--version"], text=True)
    assert cylindertag.__version__ in said.split()
