"""Poses in a frame of the user's: the mat, world files, `check` and `align`."""
import csv
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest

from helpers import COMMAND, SOURCE, detect, execute, film, rotation, run, save_video, standing

EYE = [30, -230, 290]
DESK = "test:n-tags=1,mat=true,viewpoint=30,-230,290,motion=roll"
SIZE = "--fov", 60, "--diameter", 30


def test_mat_reaches_every_format():
    words = f"{DESK},num-buffers=3", *SIZE, "--world", "mat"
    frame = detect(*words)[-1]
    assert frame["camera"]["position"] == pytest.approx(EYE, abs=0.2)
    [tag] = frame["tags"]
    assert tag["relative"]["position"][2] == pytest.approx(15, abs=0.2)
    row = list(csv.DictReader(run("detect", *words, "--format", "csv").stdout.splitlines()))[-1]
    assert [float(row[f"camera_position_{axis}"]) for axis in "xyz"] == frame["camera"]["position"]
    assert float(row["relative_position_z"]) == tag["relative"]["position"][2]
    path = np.loadtxt(run("detect", *words, "--format", "tum").stdout.splitlines())
    assert 1000 * path[-1, 1:4] == pytest.approx(tag["relative"]["position"])
    line = run("detect", *words, "--format", "text").stdout.splitlines()[-1]
    sigma = np.sqrt(np.trace(np.reshape(tag["relative"]["covariance"], (6, 6))[:3, :3]))
    assert re.search(rf"in the world at .* mm \+/- {sigma:.1f} ", line)
    run("detect", *words, "-o", "poses.mcap")
    assert all(name in Path("poses.mcap").read_bytes()
               for name in (b"world\0", b"/cylindertag/camera", b"/cylindertag/tag_0"))


def test_camera_alone_has_a_trajectory():
    done = run("detect", f"{DESK},n-tags=0,num-buffers=3", "--fov", 60, "--world", "mat",
               "--format", "tum")
    assert 1000 * np.loadtxt(done.stdout.splitlines())[:, 1:4] == pytest.approx(
        np.array([EYE] * 3), abs=0.3)
    assert "No tag" not in done.stderr
    turn, centre = standing(), np.array([10, 0, 300])
    save_video("tag.mkv", film([[(7, turn, centre)]] * 2 + [[]]))
    done = run("detect", "tag.mkv", *SIZE, "--reference", 7, "--format", "tum")
    assert 1000 * np.loadtxt(done.stdout.splitlines())[:, 1:4] == pytest.approx(
        np.array([-turn.T @ centre] * 2), abs=2)
    assert "1 frame lost the reference" in done.stderr


def test_saved_world():
    run("detect", f"{DESK},num-buffers=5", *SIZE, "--world", "mat", "--fixed-camera",
        "--save-world", "desk.yml")
    stored = cv2.FileStorage("desk.yml", cv2.FILE_STORAGE_READ)
    assert stored.getNode("position").at(2).real() == pytest.approx(EYE[2], abs=0.2)
    frame = detect(f"{DESK},num-buffers=5", *SIZE, "--world", "desk.yml")[-1]
    assert frame["tags"][0]["relative"]["position"][2] == pytest.approx(15, abs=0.2)
    assert "holds a world" in run("detect", "test:", "-o", "desk.yml", status=1).stderr


def test_missing_mat_is_explained():
    done = run("detect", f"{DESK},mat=false,num-buffers=2", *SIZE, "--world", "mat",
               "--save-world", "desk.yml", status=1)
    assert all(text in done.stderr for text in ("print --mat", "2 frames lost the mat"))
    assert not Path("desk.yml").exists()


POSE = "cylindertag_world: 1\nposition: [1, 2, 3]\nquaternion: [0, 0, 0, 1]\n"


def test_typed_world():
    Path("world.yml").write_text(POSE)
    [frame] = detect("test:n-tags=1,num-buffers=1", *SIZE, "--world", "world.yml")
    [tag] = frame["tags"]
    assert np.subtract(tag["relative"]["position"], tag["pose"]["position"]) == pytest.approx(
        [1, 2, 3], abs=1e-5)
    assert frame["camera"]["covariance"][0] == pytest.approx(1)


@pytest.mark.parametrize("text, cause", [
    ("position: [1, 2, 3]", "no world file"),
    (POSE.replace(": 1", ": 2"), "line 1: only version 1"),
    (POSE.replace("2, 3", "2"), "line 2: position has 2 numbers"),
    (POSE.replace("0, 1]", "0, 9]"), "line 3: the quaternion has a length of 9"),
    (POSE.replace("quaternion", "turn"), "quaternion is missing"),
    (POSE + f"covariance: {[-1] * 49}", "line 4: the covariance is not"),
    (POSE + "bar_heights: [3, 78, 4]", "line 4: bar_heights must be"),
])
def test_bad_world(text, cause):
    Path("world.yml").write_text(text)
    assert re.search(f"world.yml: .*{cause}",
                     run("detect", "test:", "--world", "world.yml", status=1).stderr)


@pytest.mark.parametrize("words, cause", [
    ("detect test: --world mat --reference 3", "excludes --reference"),
    ("detect test: --save-world world.yml", "needs --world mat"),
    ("detect test: --fixed-camera", "needs --world mat"),
    ("check test:", "--diameter or --model"),
    ("check test: --diameter 30 --tolerance 0", "--tolerance must be"),
    ("check test: --diameter 30 --plot errors.png", ".svg"),
    ("align test: --diameter 30 -o world.yml", "--log is needed"),
    ("align test: --diameter 30 --log arm.tum -o arm.tum", "both name"),
])
def test_wrong_command_line(words, cause):
    assert cause in run(*words.split(), status=2).stderr


ROLLED = f"{DESK},lift=0.12,speed=2,num-buffers=45"


def test_check_fails_a_wrong_size():
    report = json.loads(run("check", ROLLED, "--fov", 60, "--diameter", 30.6, "--ruler", 100,
                            "--format", "json", status=3).stdout)
    assert report["error_mm"] == pytest.approx(0.02 * (EYE[2] - 15), rel=0.15)
    assert (report["passed"], report["honest"], report["cause"]) == (False, False, "ruler")
    assert "too large" in report["advice"]


@pytest.mark.parametrize("scene, cause", [
    ("speed=0.05", "too little to judge"),
    ("mat=false", "print --mat"),
    ("motion=pivot", "roll it on its side"),
])
def test_check_refuses_to_judge(scene, cause):
    done = run("check", f"{DESK},num-buffers=25,{scene}", *SIZE, status=1)
    assert cause in done.stderr and not done.stdout


def rigid(turn, shift):
    return np.block([[turn, np.c_[np.array(shift, float)]], [np.eye(4)[3]]])


CAMERA = rigid(rotation(-2, 0.4, 0.3), [560, -310, 330])
TAG = rigid(rotation(0.5, -0.7, 0.2), [20, -45, 60])  # on the flange
START = 1798171234.567  # on the log's clock
RATE = 25


def waved(time, tilt=0.4):
    lean = tilt * np.sin(2.3 * time), 0, tilt * np.sin(1.4 * time + 1)
    return rigid(standing(1.1 * time + 0.5 * np.sin(3 * time), lean),
                 [60 * np.sin(1.7 * time), 25 * np.cos(2.1 * time), 300 + 30 * np.sin(1.2 * time)])


def film_arm(path, movement, times):
    poses = map(movement, times)
    return save_video(path, film([[(7, pose[:3, :3], pose[:3, 3])] for pose in poses]))


def log_rows(movement=waved, rides=False, scale=1.0, times=np.arange(-2, 7, 0.02)):
    for time in times:
        seen = movement(time)
        flange = CAMERA @ rigid(seen[:3, :3], scale * seen[:3, 3]) @ np.linalg.inv(TAG)
        flange = np.linalg.inv(flange) if rides else flange
        rvec = cv2.Rodrigues(flange[:3, :3].copy())[0].ravel()
        angle = np.linalg.norm(rvec)
        yield [START + time, *flange[:3, 3] / 1000, *rvec / angle * np.sin(angle / 2),
               np.cos(angle / 2)]


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    return film_arm(tmp_path_factory.mktemp("arm") / "arm.mkv", waved, np.arange(125) / RATE)


def align(clip, rows=None, **options):
    if rows is not None:
        np.savetxt("arm.tum", list(rows), "%.7f")
    return run("align", clip, "--log", "arm.tum", *SIZE, "-o", "world.yml", **options).stderr


def numbers(label, report):
    return [float(word) for word in re.findall(r"-?\d+\.\d+", re.search(f"{label}:.*", report)[0])]


@pytest.mark.parametrize("rides, scale", [(False, 1), (True, 1), (False, 1.01)])
def test_align(lesson, rides, scale):
    report = align(lesson, log_rows(rides=rides, scale=scale))
    assert ("rides on the arm" in report) == rides
    assert numbers("Clock", report)[0] == pytest.approx(START, abs=0.001)
    assert numbers("Tag", report)[:3] == pytest.approx(TAG[:3, 3], abs=0.2)
    assert numbers("Scale", report)[0] == pytest.approx(100 * scale, abs=0.1)
    times = 20 + np.arange(25) / RATE
    frames = detect(film_arm("work.mkv", waved, times), *SIZE, "--world", "world.yml")
    errors = [frame["tags"][0]["relative"]["position"]
              - (CAMERA @ [*scale * waved(time)[:3, 3], 1])[:3]
              for frame, time in zip(frames, times)]
    assert np.median(np.linalg.norm(errors, axis=1)) < 0.2


def test_log_as_people_save_it(lesson):
    rows = log_rows(times=np.arange(1, 30, 0.1))
    Path("arm.tum").write_text(
        "#timestamp [ns], p_x [m], p_y [m], p_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\r\n"
        + "".join(f"{round(1e9 * row[0])}," + ",".join(map(str, [*row[1:4], row[7], *row[4:7]]))
                  + "\r\n" for row in rows), "utf-8-sig")
    report = align(lesson)
    assert numbers("Clock", report)[0] == pytest.approx(START, abs=0.001)
    assert numbers("Tag", report)[:3] == pytest.approx(TAG[:3, 3], abs=0.3)


@pytest.mark.parametrize("rows, cause", [
    (lambda: np.array(list(log_rows())) * [1, 1000, 1000, 1000, 1, 1, 1, 1], "in millimetres"),
    (lambda: log_rows(times=np.arange(6, 12, 0.02)), "must overlap"),
    (lambda: log_rows(times=np.arange(0, 1, 0.02)), "must overlap"),
    (lambda: np.array(list(log_rows()))[:, [0, 1, 2, 3, 7, 4, 5, 6]], "qx qy qz qw"),
    (lambda: np.array(list(log_rows()))[:, :7], "line 1: this row has 7 numbers"),
    (lambda: list(log_rows())[::-1], "line 2: the time goes back"),
    (lambda: np.ones((9, 8)), "no quaternion"),
])
def test_bad_log(lesson, rows, cause):
    assert re.search(f"arm.tum: .*{cause}", align(lesson, rows(), status=1))
    assert not Path("world.yml").exists()


def test_one_axis_is_refused():
    def spun(time):
        return waved(time, tilt=0)

    assert "one axis only" in align(film_arm("spun.mkv", spun, np.arange(50) / RATE),
                                    log_rows(spun), status=1)


PEN = "test:n-tags=1,first-id=3,diameter=10,tag-height=50,tip-distance=70,viewpoint=30,-230,290"
HAND = "n-tags=1,motion=hand,num-buffers=100"


def follow(page, *cameras, after=""):
    """Runs a page's shell blocks with the test source, in turn, for each camera or recording."""
    text = (SOURCE / "docs" / page).read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", text[text.index(after):], re.DOTALL)[
        :1 if after else None])
    sources = iter(cameras)
    script = re.sub(r"/dev/video0|\w+\.mp4", lambda _: next(sources), script)
    Path("camera.yml").write_text("image_width: 1280\nimage_height: 720\nD: [0, 0, 0, 0, 0]\n"
                                  "K: [1108.513, 0, 639.5, 0, 1108.513, 359.5, 0, 0, 1]\n")
    os.symlink(SOURCE / "examples", "examples")
    return execute("bash", "-e", "-o", "pipefail", "-c", script, timeout=300, env=os.environ | {
        "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"}).stdout


def test_tutorial_ends_with_a_check():
    verdict = follow("tutorial.md", ROLLED, after="## 7. Check")
    assert float(re.search(r"Error: +([\d.]+) mm", verdict)[1]) < 0.4
    assert "honest" in verdict and "passed" in verdict
    assert len(ElementTree.parse("errors.svg").findall("{*}circle")) == 45


def test_pen_guide():
    writing = f"{PEN},mat=true,motion=write,speed=2,num-buffers=120"
    verdict = follow("pen.md", f"{PEN},motion=pivot,speed=2,num-buffers=60", writing, writing)
    assert "slid" in verdict and "height of 0.00 mm" in verdict and "passed" in verdict
    assert len(ElementTree.parse("page.svg").findall(".//{*}polyline")) >= 4


def test_robot_guide():
    execute("gst-launch-1.0", "-q", "cylindertagtestsrc", *HAND.split(","), "!", "cylindertagenc",
            "format=tum", "!", "filesink", "location=arm.tum")
    follow("robot.md", f"test:{HAND}", "test:n-tags=1,motion=hand,num-buffers=10")
    found = [[float(row[f"relative_position_{axis}"]) for axis in "xyz"]
             for row in csv.DictReader(Path("poses.csv").read_text().splitlines())]
    assert np.array(found) == pytest.approx(1000 * np.loadtxt("arm.tum")[:10, 1:4], abs=0.3)
