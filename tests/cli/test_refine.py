"""detect --refine."""
import numpy as np
import pytest
from PIL import Image

from helpers import (assert_at, centroid, coloured, detect, execute, ffmpeg, frame_times, project,
                     run)

SIZE = "--diameter", 30, "--fov", 60


def test_refined_frames_keep_their_order_and_times(video, path_of_tag):
    plain, refined = detect(video, *SIZE), detect(video, *SIZE, "--refine")
    for key in "frame", "pts", "source":
        assert [frame[key] for frame in refined] == [frame[key] for frame in plain]
    for frame, centre in zip(refined, path_of_tag):
        assert_at(frame, centre)


def test_first_frame_claims_what_the_last_does(video):
    def claims(*flags):
        frames = detect(video, "--diameter", 30, *flags)
        return [np.sqrt(np.reshape(frame["tags"][0]["pose"]["covariance"], (6, 6))[2, 2])
                for frame in (frames[0], frames[-1])]

    plain, refined = claims(), claims("--refine")
    assert plain[0] > 1.5 * plain[1]
    assert refined[0] == pytest.approx(refined[1], rel=0.3)
    assert refined[1] < 1.1 * plain[1]


def test_overlay_has_every_frame_and_the_sound(video, path_of_tag):
    run("detect", video, *SIZE, "--refine", "--overlay", "drawn.mkv")
    assert frame_times("drawn.mkv") == pytest.approx(frame_times(video), abs=0.03)
    assert "audio" in execute("ffprobe", "-v", "error", "-show_streams", "drawn.mkv").stdout
    ffmpeg("-i", "drawn.mkv", "%d.png")
    first, last = (centroid(coloured(Image.open(name))) for name in ("1.png", "25.png"))
    assert last - first == pytest.approx(project(path_of_tag[-1]) - project(path_of_tag[0]), abs=12)


def test_each_input_is_refined_on_its_own(video, photo):
    frames = detect(video, photo, video, *SIZE, "--refine")
    assert len(frames) == 51
    assert [frame["tags"] for frame in frames[:25]] == [frame["tags"] for frame in frames[26:]]


def test_live_input_is_refused_with_the_reason():
    refusal = run("detect", "test:is-live=true,width=320,height=240", "--refine", status=2)
    assert "is live" in refusal.stderr and refusal.stdout == ""


def test_damaged_end_keeps_what_came_before(video, tmp_path):
    ffmpeg("-i", video, "-an", "-c:v", "mjpeg", "-q:v", 2, "whole.mkv")
    whole = (tmp_path / "whole.mkv").read_bytes()
    (tmp_path / "cut.mkv").write_bytes(whole[:len(whole) // 2])
    assert len(detect("cut.mkv", *SIZE, "--refine")) == len(detect("cut.mkv", *SIZE)) > 5
