"""Several inputs as one tracker: `rig`, `detect --rig`, and a --camera for each."""
import csv
import io
from pathlib import Path

import numpy as np
import pytest

from helpers import detect, run

SCENE = "test:n-tags=1,mat=true,motion=hand,width=640,height=480"
PLACES = "viewpoint=-200,-250,230", "viewpoint=200,-250,230,clock-offset=0.4"
SIZE = "--diameter", 30


def cameras(frames, more=""):
    return [f"{SCENE},{place},num-buffers={frames}{more}" for place in PLACES]


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    path = tmp_path_factory.mktemp("rig") / "rig.yml"
    said = run("rig", *cameras(100), *SIZE, "-o", path, timeout=600).stderr
    assert "Place:     400." in said or "Place:     399." in said
    assert "Clock:     -400." in said or "Clock:     -399." in said
    return path


def test_fuses_and_refines(rig):
    inputs = *cameras(60), "--rig", rig, *SIZE
    assert [detect(*inputs)[at]["tags"][0]["cameras"] for at in (15, 59)] == [[0], [0, 1]]
    rows = list(csv.DictReader(io.StringIO(
        run("detect", *inputs, "--refine", "--format", "csv", "--overlay", "out.mkv").stdout)))
    assert [row["cameras"] for row in rows if row["id"] == "0"][13:] == ["0+1"] * 47
    assert Path("out.mkv").stat().st_size > 1000


def test_gives_poses_on_the_mat(rig):
    last = detect(*cameras(60), "--rig", rig, *SIZE, "--world", "mat",
                  "--fixed-camera")[-1]
    assert np.allclose(last["camera"]["position"], [-200, -250, 230], atol=3)
    assert last["tags"][0]["cameras"] == [0, 1] and last["tags"][0]["relative"]


def test_a_live_camera_that_ends_holds_nothing_up(rig):
    first, second = cameras(20, ",is-live=true")[0], cameras(1, ",is-live=true")[1]
    assert detect(first, second, "--rig", rig, *SIZE)[-1]["tags"][0]["pose"]


def test_refusals(rig):
    first, second = cameras(5)
    for words, status, said in [
            ([first], 2, "the rig has 2 cameras"),
            ([first, second.replace("640", "800")], 1, "800x480, where the rig has 640x480"),
            ([first, second + ",is-live=true"], 2, "must both be live"),
            ([first, "absent.mp4"], 1, "absent.mp4"),
            ([first, second, "--save-camera", "camera.yml"], 2, "exclude --rig"),
            ([first, second, "-o", rig], 1, str(rig))]:
        assert said in run("detect", *words, "--rig", rig, *SIZE, status=status).stderr
    blind = second.replace("n-tags=1", "n-tags=0")
    said = run("rig", first, blind, *SIZE, "-o", "new.yml", status=1).stderr
    assert f"camera 1 ({blind}) never saw a tag" in said
    still = [each.replace("hand", "still") for each in cameras(60)]
    assert "moved too little" in run("rig", *still, *SIZE, "-o", "new.yml", status=1).stderr
    assert not Path("new.yml").exists()


def test_each_input_has_its_camera(photo):
    for name, focal in ("a.yml", 554), ("b.yml", 700):
        Path(name).write_text(f"K: [{focal}, 0, 319.5, 0, {focal}, 239.5, 0, 0, 1]\n"
                              "D: [0, 0, 0, 0, 0]\nimage_width: 640\nimage_height: 480\n")
    flags = "--camera", "a.yml", "--camera", "b.yml", "--learn", "none", *SIZE
    apart = [detect(photo, *flags[at:at + 2], *flags[4:])[0]["tags"] for at in (0, 2)]
    assert [frame["tags"] for frame in detect(photo, photo, *flags)] == apart
    assert apart[0] != apart[1]
    assert "given 2 times" in run("detect", photo, *flags, status=2).stderr


def test_says_that_a_second_live_input_waits():
    assert "is read only once that ends" in run("detect", *cameras(2, ",is-live=true")).stderr
