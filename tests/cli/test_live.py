"""Cameras and streams: choosing a mode, stalls, and RTSP connections that drop."""
import http.server
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from helpers import (BUILD, PATIENCE, assert_at, detect, frame_times, hide_plugins, parse, run,
                     start, wait_for)

BAYER = "video/x-bayer,format=rggb,width=640,height=480,framerate=30/1"
GREY = "video/x-raw,format=GRAY8,width=640,height=480"
LIBCAMERA = "libcamera:/base/i2c@88000/imx708@1a"
DIRECT = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}


@pytest.fixture
def camera(monkeypatch, picture):
    """Replaces the cameras' plugins with cameras.c, and gives a function to set its modes."""
    hide_plugins(monkeypatch)
    os.symlink(BUILD / "tests/cli/libgstfakecameras.so", "plugins/libgstfakecameras.so")
    monkeypatch.setenv("CTAG_FAKE_CAMERA_FRAME", "frame")

    def offer(modes, frame=picture.tobytes()):
        monkeypatch.setenv("CTAG_FAKE_CAMERA_MODES", modes)
        Path("frame").write_bytes(frame)
    return offer


def test_camera_that_offers_only_bayer(camera, picture, centre):
    mosaic = np.asarray(picture) * np.tile([[0.6, 1], [1, 0.5]], (240, 320))
    camera(BAYER, mosaic.astype(np.uint8).tobytes())
    assert_at(detect("/dev/zero", "--diameter", 30)[-1], centre, tolerance=3)


def test_smooth_mjpeg_is_preferred_to_slow_raw_video_and_to_bayer(camera, picture, centre):
    picture.save("frame.jpg", quality=95)
    camera(f"{BAYER}; {GREY},framerate=5/1; image/jpeg,width=640,height=480,framerate=30/1",
           Path("frame.jpg").read_bytes())
    assert_at(detect("/dev/zero", "--diameter", 30, "--fov", 60)[-1], centre)


def modes(*listed):
    """Each is the width, the height and the rate."""
    return ";".join("video/x-raw,format=GRAY8,width={},height={},framerate={}".format(*mode)
                    for mode in listed)


WEBCAM = modes((640, 480, "30/1"), (3840, 2160, "30/1"), (1280, 720, "60/1"),
               (1920, 1080, "{5/1,30/1}"), (1280, 960, "5/1"))


@pytest.mark.parametrize("offered, calibrated, chosen", [
    (WEBCAM, None, (1920, 1080)), (WEBCAM, (1280, 720), (1280, 720)),
    (WEBCAM, (3840, 2160), (3840, 2160)), (WEBCAM, (1280, 960), (1280, 960)),
    (WEBCAM, (1024, 768), (640, 480)), (WEBCAM, (1000, 1000), (1920, 1080)),
    (modes((640, 480, "30/1"), (1920, 1080, "5/1"), (1280, 720, "24/1")), None, (1280, 720)),
    (modes((3840, 2160, "30/1"), (2560, 1440, "30/1")), None, (2560, 1440)),
    (modes(("[32,4096,4]", "[32,3000,2]", "[1/1,90/1]")), None, (1920, 1080)),
    (modes(("[32,4096]", "[32,3000]", "[1/1,90/1]")), (1640, 1232), (1640, 1232))])
def test_choice_of_mode(camera, offered, calibrated, chosen):
    camera(offered, bytes(chosen[0] * chosen[1]))
    flags = []
    if calibrated:
        width, height = calibrated
        Path("c.yml").write_text(f"image_width: {width}\nimage_height: {height}\n"
                                 f"K: [900, 0, {width / 2}, 0, 900, {height / 2}, 0, 0, 1]\n")
        flags = ["--camera", "c.yml"]
    frame = detect("/dev/zero", *flags)[-1]
    assert (frame["width"], frame["height"]) == chosen


@pytest.mark.parametrize("name", ["libcamera:", LIBCAMERA])
def test_libcamera(camera, centre, name):
    camera(f"video/x-raw,format=GRAY8,width=320,height=240; {GREY}")
    frames = detect(name, "--capture-size", "640x480", "--diameter", 30, "--fov", 60)
    assert_at(frames[-1], centre)


def test_cameras_are_listed(camera):
    camera(f"{BAYER}; {GREY}; image/jpeg,width=1280,height=720")
    listed = f"/dev/zero\tWebcam\t640x480, 1280x720\n{LIBCAMERA}\timx708\t640x480, 1280x720\n"
    assert run("detect", "--list-cameras").stdout == listed
    for absent in "libcamera:other", "/dev/null", "/dev/video999":
        assert run("detect", absent, status=1).stderr.endswith(listed)


def test_modes_that_will_not_do_are_explained(camera):
    camera(GREY)
    refusal = run("detect", "/dev/zero", "--capture-size", "800x600", status=1).stderr
    assert "no mode of 800x600; it offers 640x480" in refusal
    camera("video/x-bayer,format=rggb10le,width=640,height=480")
    assert "is opened as libcamera:" in run("detect", "/dev/zero", status=1).stderr


def test_absent_libcamera_names_its_package(monkeypatch):
    hide_plugins(monkeypatch)
    assert "gstreamer1.0-libcamera" in run("detect", "libcamera:", status=1).stderr
    assert "No camera" in run("detect", "--list-cameras").stderr


def read_until(stream, text):
    assert any(text in line for line in iter(stream.readline, "")), text


def test_stalled_pipe_gets_a_warning_and_goes_on(picture):
    picture.save("one.jpg")
    frame = Path("one.jpg").read_bytes()
    with start("detect", "-", stdin=subprocess.PIPE) as command:
        command.stdin.buffer.write(frame)
        command.stdin.flush()
        assert json.loads(command.stdout.readline())["frame"] == 0
        read_until(command.stderr, "stalled")
        command.stdin.buffer.write(frame)
        rest = command.communicate(timeout=PATIENCE)[0]
    assert (command.returncode, len(parse(rest))) == (0, 1)


@pytest.mark.parametrize("is_multipart", [True, False])
@pytest.mark.parametrize("is_camera", [True, False])
def test_http_camera_drops_frames_and_a_served_file_does_not(picture, is_camera, is_multipart):
    """Nothing reads the results until all is sent, so the command falls behind."""
    picture.save("one.jpg")
    frame, count, is_sent = Path("one.jpg").read_bytes(), 400, threading.Event()
    part = b"--cut\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (
        len(frame), frame) if is_multipart else frame

    class Camera(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=cut"
                             if is_multipart else "video/x-motion-jpeg")
            if not is_camera:
                self.send_header("Content-Length", str(count * len(part)))
                is_sent.set()
            self.end_headers()
            self.wfile.write(count * part)
            is_sent.set()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with start("detect", f"http://127.0.0.1:{server.server_port}/video", "--diameter", 30,
                   env={**DIRECT, "LSAN_OPTIONS": "detect_leaks=0"}) as command:  # HTTP leaks
            assert is_sent.wait(PATIENCE)
            frames = parse(command.communicate(timeout=PATIENCE)[0])
        server.shutdown()
    assert command.returncode == 0 and frames[-1]["tags"]
    assert (len(frames) < count) == is_camera
    if is_camera:
        assert (np.diff([frame["pts"] for frame in frames]) > 0).all()
        assert all(0 < time.time() - frame["time"] < 2 * PATIENCE for frame in frames)
    else:
        assert frames[-1]["time"] is None


@contextmanager
def rtsp_server(picture, port=0):
    picture.save("served.jpg", quality=95)
    script = Path(__file__).with_name("rtsp_server.py")
    with subprocess.Popen([sys.executable, script, "served.jpg", str(port)], text=True,
                          stdout=subprocess.PIPE, env={**DIRECT, "GST_PLUGIN_PATH": "",
                                                       "GST_REGISTRY": "server.bin"}) as server:
        try:
            yield server, int(server.stdout.readline())
        finally:
            server.kill()


def watch(port, *words, **options):
    return start("detect", f"rtspt://127.0.0.1:{port}/camera", "--diameter=30", "--fov=60", *words,
                 env={**DIRECT, "LSAN_OPTIONS": "detect_leaks=0"}, **options)  # rtspsrc leaks


@pytest.mark.parametrize("failure", [signal.SIGKILL, signal.SIGSTOP])
def test_rtsp_stream_that_drops_is_reconnected(picture, centre, failure):
    moved = picture.transform(picture.size, 0, (1, 0, -200, 0, 1, 0))
    with rtsp_server(picture) as (server, port), watch(port, "--overlay", "out.mkv") as command:
        frames = [json.loads(command.stdout.readline()) for _ in range(3)]
        server.send_signal(failure)
        if failure == signal.SIGSTOP:
            read_until(command.stderr, "stalled")
        read_until(command.stderr, "connecting again")
        server.kill()
        server.wait()
        with rtsp_server(moved, port):
            while not frames[-1]["tags"] or frames[-1]["tags"][0]["center"][0] < 320:
                frames.append(json.loads(command.stdout.readline()))
            command.send_signal(signal.SIGINT)
            later = parse(command.stdout.read())
            assert command.wait(PATIENCE) == 130
    assert_at(frames[-2], centre)
    assert frames[-1]["pts"] - frames[-2]["pts"] > 1e9
    assert frames[-1]["time"] - frames[-2]["time"] > 1
    assert abs(time.time() - frames[-1]["time"]) < PATIENCE
    frames += later
    assert [frame["frame"] for frame in frames] == list(range(len(frames)))
    assert all(frame["tags"] for frame in frames)
    times = np.array([frame["pts"] for frame in frames]) / 1e9
    assert frame_times("out.mkv") == pytest.approx(times - times[0], abs=0.11)


@pytest.mark.parametrize("seconds", [0, 1.5])
def test_rtsp_stream_that_stays_away_leaves_whole_results(picture, seconds):
    # While tracking, a repeated frame has no stages to draw.
    words = "--reconnect", seconds, "-o", "out.jsonl", "--debug", "stages", "--no-tracking"
    with rtsp_server(picture) as (server, port), watch(port, *words) as command:
        wait_for(lambda: any(Path().glob("stages/000002-*")))
        server.kill()
        said = command.communicate(timeout=PATIENCE)[1]
    assert command.returncode == 0
    assert ("connecting again" in said, "did not come back" in said) == (seconds > 0,) * 2
    assert f"\n{len(parse(Path('out.jsonl').read_text()))} frames" in said
