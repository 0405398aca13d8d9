"""Results, overlays, the window and the debug folder."""
import csv
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageGrab
from Xlib import X, display, protocol

from helpers import (HEIGHT, PATIENCE, WIDTH, centroid, coloured, detect, ffmpeg, frame_times,
                     hide_plugins, parse, project, run, start, wait_for)


def beep_times(path):
    """When the sound is loud, in seconds after the first picture."""
    samples = ffmpeg("-copyts", "-i", path, "-af", "aresample=8000:async=1:first_pts=0", "-ac", 1,
                     "-f", "f32le", "-")
    return np.flatnonzero(np.frombuffer(samples, "<f4") > 0.2) / 8000 - frame_times(path)[0]


def pictures_of(path):
    pixels = ffmpeg("-i", path, "-vsync", "passthrough", "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
    return np.frombuffer(pixels, np.uint8).reshape(-1, HEIGHT, WIDTH, 3)


def assert_drawn_at(picture, place):
    assert centroid(coloured(picture)) == pytest.approx(project(place), abs=45)


def test_formats_agree(video):
    frames = detect(video, "--diameter", 30)
    assert run("detect", video, "--diameter", 30, "-o", "out.jsonl").stdout == ""
    assert parse(Path("out.jsonl").read_text()) == frames

    run("detect", video, "--diameter", 30, "-o", "out.CSV")
    rows = list(csv.DictReader(Path("out.CSV").read_text().splitlines()))
    lines = run("detect", video, "--diameter", 30, "--format", "text").stdout.splitlines()
    assert len(rows) == len(lines) == 25
    for frame, row, line in zip(frames, rows, lines):
        position = frame["tags"][0]["pose"]["position"]
        assert [float(row[f"position_{axis}"]) for axis in "xyz"] == pytest.approx(position)
        assert [float(word) for word in line.split()[5:8]] == pytest.approx(position, abs=0.051)


@pytest.mark.parametrize("name", ["out.png", "out.jpg"])
def test_overlay_picture(photo, picture, centre, name):
    assert detect(photo, "--diameter", 30, "--overlay", name) == detect(photo, "--diameter", 30)
    drawn = Image.open(name)
    assert (drawn.format, drawn.size) == ("PNG" if "png" in name else "JPEG", picture.size)
    assert_drawn_at(drawn, centre)
    untouched = np.asarray(drawn.convert("L"), int)[:, -100:] - np.asarray(picture)[:, -100:]
    assert np.abs(untouched).mean() < 2


def test_overlay_pictures_are_numbered(photo, picture):
    picture.resize((801, 601)).save("larger.png")
    assert "out-000000.png" in run("detect", photo, "larger.png", "--overlay", "out.png").stderr
    assert [Image.open(path).size for path in sorted(Path().glob("out*"))] == [
        (640, 480), (801, 601)]


@pytest.mark.parametrize("name", ["out.mp4", "out.mov", "out.mkv", "out.webm"])
def test_overlay_video_keeps_sound_and_timing(video, path_of_tag, name):
    run("detect", video, "--diameter", 30, "--overlay", name)
    assert frame_times(name) == pytest.approx(frame_times(video), abs=0.008)
    assert beep_times(name)[[0, -1]] == pytest.approx([0.4, 0.6], abs=0.025)
    for picture, place in zip(pictures_of(name), path_of_tag, strict=True):
        assert_drawn_at(picture, place)


def test_overlay_video_keeps_uneven_timing(video):
    ffmpeg("-i", video, "-vf", "select='not(between(n,5,11))'", "-vsync", "vfr", "uneven.mp4")
    run("detect", "uneven.mp4", "--overlay", "out.mp4")
    assert frame_times("out.mp4") == pytest.approx(frame_times("uneven.mp4"), abs=0.001)


def test_overlay_video_keeps_sound_that_starts_late_or_runs_on(video):
    ffmpeg("-i", video, "-itsoffset", 1.5, "-i", video, "-map", "0:v", "-map", "1:a", "-c", "copy",
           "late.mkv")
    run("detect", "late.mkv", "--overlay", "out.mp4")
    assert beep_times("out.mp4")[[0, -1]] == pytest.approx([1.9, 2.1], abs=0.05)


def test_overlay_video_joins_inputs(video, picture, centre):
    picture.resize((961, 721)).save("larger.png")
    run("detect", video, "larger.png", video, "--diameter", 30, "--overlay", "out.mp4")
    times = frame_times("out.mp4")
    assert [times[25], times[26]] == pytest.approx([1, 2], abs=0.03)
    assert beep_times("out.mp4")[-1] == pytest.approx(times[26] + 0.6, abs=0.03)
    assert_drawn_at(pictures_of("out.mp4")[25], centre)


def test_overlay_video_of_odd_size(picture):
    picture.resize((641, 481)).save("odd.png")
    run("detect", "odd.png", "odd.png", "--overlay", "out.mp4")
    assert frame_times("out.mp4") == [0, 1]


@pytest.mark.parametrize("name, hidden", [("out.mp4", []), ("out.mov", ["openh264", "voaacenc"]),
                                          ("out.mkv", ["openh264"])])
def test_overlay_video_with_other_encoders(video, monkeypatch, name, hidden):
    ffmpeg("-i", video, "-c:v", "mjpeg", "-c:a", "pcm_s16le", "plain.mkv")
    hide_plugins(monkeypatch, *hidden)
    run("detect", "plain.mkv", "--overlay", name)
    assert frame_times(name) == pytest.approx(frame_times(video), abs=0.008)
    assert beep_times(name)[[0, -1]] == pytest.approx([0.4, 0.6], abs=0.05)


def test_missing_codecs_are_named(video, monkeypatch):
    hide_plugins(monkeypatch, "openh264")
    assert "install gstreamer" in run("detect", video, status=1).stderr
    assert "x264enc is not" in run("detect", "test:", "--overlay", "out.mp4", status=1).stderr


def test_debug_folder(photo):
    run("detect", photo, "--debug", "one")
    rows = list(csv.DictReader(Path("one/timings.csv").read_text().splitlines()))
    assert len(rows) >= 3 and all(float(row["milliseconds"]) >= 0 for row in rows)
    stages = [np.asarray(Image.open(path)) for path in Path("one").glob("*.png")]
    assert len(stages) >= 2 and all(np.ptp(stage) > 0 for stage in stages)

    run("detect", photo, photo, "--debug", "two")
    for folder in "two/input-0", "two/input-1":
        assert sorted(os.listdir(folder)) == sorted(os.listdir("one"))


@pytest.fixture
def screen(monkeypatch):
    reader, writer = os.pipe()
    with subprocess.Popen(["Xvfb", "-displayfd", str(writer), "-screen", "0", "800x600x24",
                           "-nolisten", "tcp", "-noreset"], pass_fds=[writer]) as server:
        os.close(writer)
        with open(reader) as announcement:
            name = ":" + announcement.readline().strip()
        monkeypatch.setenv("DISPLAY", name)
        yield name
        server.terminate()


def close_windows(screen):
    """Asks as a window manager does."""
    server = display.Display(screen)
    for window in server.screen().root.query_tree().children:
        window.send_event(protocol.event.ClientMessage(
            window=window, client_type=server.intern_atom("WM_PROTOCOLS"),
            data=(32, [server.intern_atom("WM_DELETE_WINDOW"), X.CurrentTime, 0, 0, 0])))
    server.sync()
    server.close()


def test_window_keeps_a_photograph_up(screen, photo, centre):
    with start("detect", photo, "--diameter", 30, "--show") as command:
        wait_for(lambda: coloured(ImageGrab.grab(xdisplay=screen)).sum() > 100)
        assert_drawn_at(ImageGrab.grab(xdisplay=screen), centre)
        assert any("Close the window" in line for line in command.stderr)
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE) == 0


def test_closing_the_window_ends_the_run(screen):
    with start("detect", "test:is-live=true", "--show", "-o", "out.jsonl") as command:
        wait_for(lambda: coloured(ImageGrab.grab(xdisplay=screen)).any())
        close_windows(screen)
        assert command.wait(PATIENCE) == 0
    assert parse(Path("out.jsonl").read_text())


def test_window_without_a_display(photo):
    assert "--overlay" in run("detect", photo, "--show", status=1).stderr
