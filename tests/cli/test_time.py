"""The time of day in every output, and MCAP files as Foxglove's libraries read them."""
import csv
import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

from helpers import COMMAND, SOURCE, detect, execute, ffmpeg, run

SIZE = "--diameter", 30, "--fov", 60
START, SECONDS = "2025-03-14T10:26:53.5+01:00", 1741944413.5
TIMES = SECONDS + np.arange(25) / 25
SMALL = "test:width=320,height=240,n-tags=1,motion=still"
MODULES = SOURCE / "build/npm/node_modules"

needs_reader = pytest.mark.skipif(not shutil.which("node") or not MODULES.exists(),
                                  reason="./run-tests has not installed npm's @mcap/core")


def exactly(times):
    return pytest.approx(times, rel=0, abs=1e-6)


def launch(description):
    if "libasan" in execute("ldd", COMMAND).stdout:
        pytest.skip("gst-launch-1.0 cannot load a plugin that is built with AddressSanitizer")
    execute("gst-launch-1.0", "-q", *description.split())


def test_a_recording_has_no_time_of_day_of_its_own(video, photo):
    assert {frame["time"] for frame in detect(video, photo, f"{SMALL},num-buffers=2")} == {None}
    refusal = run("detect", video, *SIZE, "--format", "tum", "--time-of-day", status=1).stderr
    assert "--start-time" in refusal


def test_start_time_reaches_every_format(video, photo):
    words = "detect", video, *SIZE, "--start-time", START, "--format"
    assert [frame["time"] for frame in detect(*words[1:], "jsonl")] == exactly(TIMES)
    rows = csv.DictReader(run(*words, "csv").stdout.splitlines())
    assert [float(row["time"]) for row in rows] == exactly(TIMES)
    for flags, times in ((), TIMES - SECONDS), (["--time-of-day"], TIMES):
        assert np.loadtxt(run(*words, "tum", *flags).stdout.splitlines())[:, 0] == exactly(times)
    assert detect(photo, "--start-time", START)[0]["time"] == SECONDS


def test_start_time_without_a_zone_is_local(photo, monkeypatch):
    monkeypatch.setenv("TZ", "EST5")
    assert detect(photo, "--start-time", "2025-03-14 04:26:53.5")[0]["time"] == SECONDS


def test_start_time_is_refused(photo):
    assert "--start-time: 'noon'" in run("detect", photo, "--start-time", "noon", status=2).stderr
    assert "one INPUT" in run("detect", photo, photo, "--start-time", START, status=2).stderr


def test_a_live_input_goes_by_the_clock():
    live = f"{SMALL},is-live=true,num-buffers=8"
    began = time.time()
    frames = detect(live)
    assert began < frames[0]["time"] < frames[-1]["time"] < time.time()
    assert detect(live, "--start-time", START)[0]["time"] == SECONDS


@pytest.mark.parametrize("name", ["clip.mp4", "clip.ts", "clip.mkv"])
def test_times_begin_with_the_first_frame_in_any_container(video, name):
    """Their timestamps begin later, since the frames are stored out of order."""
    ffmpeg("-i", video, "-an", "-c", "copy", name)
    launch(f"filesrc location={name} ! decodebin ! cylindertagdetect diameter=30 fov=60 "
           f"start-time={START} ! tee name=t t. ! queue ! cylindertagenc format=tum ! filesink "
           "location=own.tum t. ! queue ! cylindertagenc format=tum time-of-day=true ! filesink "
           "location=day.tum")
    assert np.loadtxt("own.tum")[:, 0] == pytest.approx(TIMES - SECONDS, abs=1e-4)
    assert np.loadtxt("day.tum")[:, 0] - TIMES == pytest.approx(0, abs=1e-4)


def read_mcap(path, mode="indexed"):
    return json.loads(execute("node", Path(__file__).with_name("mcap") / "read.js", mode, path,
                              env={**os.environ, "NODE_PATH": str(MODULES)}).stdout)


def on_topic(messages, topic):
    return [message for message in messages if message["topic"] == topic]


def assert_stamped(header, parent, seconds):
    assert header["frame_id"] == parent
    assert header["stamp"]["sec"] + header["stamp"]["nanosec"] / 1e9 == exactly(seconds)


def assert_pose(place, turn, pose):
    assert [place[axis] * 1000 for axis in "xyz"] == pytest.approx(pose["position"], abs=1e-5)
    assert [turn[axis] for axis in "xyzw"] == pytest.approx(pose["quaternion"], abs=1e-8)


@needs_reader
@pytest.mark.parametrize("flags, parent, field, ids", [
    (("--start-time", START), "camera", "pose", ["tag_9", "tag_10", "tag_11"]),
    (("--reference", 10), "tag_10", "relative", ["tag_9", "tag_11", "camera"])])
def test_mcap_holds_the_poses_of_the_json(flags, parent, field, ids):
    words = "test:n-tags=3,first-id=9,num-buffers=12", *SIZE, *flags
    frames = detect(*words)
    run("detect", *words, "-o", "poses.mcap")
    messages = read_mcap("poses.mcap")
    assert messages == read_mcap("poses.mcap", "stream")
    assert len(messages) == 12 * (1 + len(ids))
    to_metres = np.array([1e-3] * 3 + [1] * 3)
    for number, (frame, tf) in enumerate(zip(frames, on_topic(messages, "/tf"), strict=True)):
        seconds = frame["time"] or frame["pts"] / 1e9
        assert (tf["type"], int(tf["time"]) / 1e9) == ("tf2_msgs/msg/TFMessage", exactly(seconds))
        poses = {f"tag_{tag['id']}": tag[field] for tag in frame["tags"]}
        poses["camera"] = frame.get("camera")
        for tag, transform in zip(ids, tf["data"]["transforms"], strict=True):
            assert transform["child_frame_id"] == tag
            assert_stamped(transform["header"], parent, seconds)
            assert_pose(*transform["transform"].values(), poses[tag])
            own = on_topic(messages, f"/cylindertag/{tag}")[number]
            assert own["type"] == "geometry_msgs/msg/PoseWithCovarianceStamped"
            assert_stamped(own["data"]["header"], parent, seconds)
            assert_pose(*own["data"]["pose"]["pose"].values(), poses[tag])
            assert own["data"]["pose"]["covariance"] == pytest.approx(
                np.outer(to_metres, to_metres).ravel() * poses[tag]["covariance"], rel=1e-8, abs=0)


@needs_reader
def test_mcap_is_read_up_to_a_cut():
    launch("cylindertagtestsrc n-tags=1 num-buffers=100 ! video/x-raw,width=160,height=120 ! "
           "cylindertagenc format=mcap ! filesink location=whole.mcap")
    whole, data = read_mcap("whole.mcap"), Path("whole.mcap").read_bytes()
    assert len(whole) == 200
    for share in 0.3, 0.6, 0.9:
        Path("cut.mcap").write_bytes(data[:int(share * len(data))])
        kept = read_mcap("cut.mcap", "stream")
        assert kept == whole[:len(kept)] and len(kept) > 200 * (share - 0.2)


@needs_reader
def test_mcap_with_no_poses_or_no_frames():
    run("detect", "test:width=64,height=64,n-tags=0,num-buffers=3", *SIZE, "-o", "blank.mcap")
    assert [message["data"] for message in read_mcap("blank.mcap")] == [{"transforms": []}] * 3
    launch("cylindertagtestsrc num-buffers=1 ! valve drop=true drop-mode=forward-sticky-events ! "
           "cylindertagenc format=mcap ! filesink location=empty.mcap")
    assert read_mcap("empty.mcap") == []
