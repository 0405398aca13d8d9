"""Running the command, and making pictures whose true poses are known."""
import json
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

COMMAND = os.environ["CTAG_COMMAND"]
SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(COMMAND).parents[2]
WIDTH, HEIGHT = 640, 480
ORIENTATION = 0x0112  # the tag in EXIF data
PATIENCE = 60  # seconds; only a hang takes this long


def execute(*words, status=0, **options):
    options = {"stdout": subprocess.PIPE, "text": True, "timeout": PATIENCE, **options}
    done = subprocess.run([str(word) for word in words], stderr=subprocess.PIPE, **options)
    assert done.returncode == status, done.stderr
    return done


def run(*words, **options):
    return execute(COMMAND, *words, **options)


@contextmanager
def start(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([COMMAND, *map(str, words)], **options) as command:
        try:
            yield command
        finally:
            command.kill()


def parse(lines):
    return [json.loads(line) for line in lines.splitlines()]


def detect(*words, **options):
    return parse(run("detect", *words, **options).stdout)


def ids(frame):
    return sorted(tag["id"] for tag in frame["tags"])


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ffmpeg(*words, **options):
    return execute("ffmpeg", "-v", "error", "-y", *words, text=False, **options).stdout


def rotation(*rvec):
    return cv2.Rodrigues(np.array(rvec, float))[0]


def standing(turn=0.0, lean=(0.2, 0, 0.1)):
    """The rotation of a tag whose top points up the picture."""
    return rotation(*lean) @ rotation(np.pi / 2, 0, 0) @ rotation(0, 0, turn)


def film(frames, width=WIDTH, height=HEIGHT):
    """Grey pictures of frames, each a list of (ID, rotation matrix, centre)."""
    script = "".join(
        " ".join(str(number) for tag_id, turn, centre in tags
                 for number in (tag_id, *cv2.Rodrigues(turn)[0].ravel(), *centre)) + "\n"
        for tags in frames)
    pixels = execute(BUILD / "tests/cli/film", width, height, input=script.encode(), text=False)
    return np.frombuffer(pixels.stdout, np.uint8).reshape(-1, height, width)


def save_video(path, pictures, *options):
    height, width = pictures[0].shape
    ffmpeg("-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{width}x{height}", "-r", 25, "-i", "-",
           *(options or ("-c:v", "mjpeg", "-q:v", 2, "-pix_fmt", "yuvj420p")), path,
           input=pictures.tobytes())
    return path


def project(point, width=WIDTH, height=HEIGHT):
    focal = width / 2 / np.tan(np.radians(30))
    return focal * np.array(point[:2]) / point[2] + [(width - 1) / 2, (height - 1) / 2]


def coloured(picture):
    """Which pixels of an RGB picture are far from grey."""
    return np.ptp(np.asarray(picture)[..., :3].astype(int), axis=-1) > 60


def centroid(mask):
    assert mask.sum() > 100
    return np.argwhere(mask).mean(axis=0)[::-1]


def assert_at(frame, centre, tolerance=2):
    assert ids(frame) == [7]
    assert frame["tags"][0]["pose"]["position"] == pytest.approx(centre, abs=tolerance)


def stored_turned(picture, orientation, byte_order):
    """The picture as a camera would store it, and EXIF data that turn it back."""
    exif = Image.Exif()
    exif.endian = byte_order
    exif[ORIENTATION] = {6: 8, 8: 6}.get(orientation, orientation)
    turned = picture.copy()
    turned.info["exif"] = exif.tobytes()
    turned = ImageOps.exif_transpose(turned)
    exif[ORIENTATION] = orientation
    return turned, exif.tobytes()


def frame_times(path):
    report = execute("ffprobe", "-v", "error", "-select_streams", "v", "-show_entries",
                     "packet=pts_time", "-of", "json", path).stdout
    return sorted(float(packet["pts_time"]) for packet in json.loads(report)["packets"])


def hide_plugins(monkeypatch, *hidden):
    """Leaves the command only the plugins that video files need, less `hidden`."""
    folder = execute("pkg-config", "--variable=pluginsdir", "gstreamer-1.0").stdout.strip()
    os.mkdir("plugins")
    for name in {"coreelements", "app", "playback", "typefindfunctions", "videoconvertscale",
                 "videoconvert", "videoscale", "videofilter", "audioconvert", "audioresample",
                 "audiorate", "isomp4", "matroska", "vpx", "opus", "jpeg", "lame", "openh264",
                 "videoparsersbad", "voaacenc", "faad", "bayer"} - set(hidden):
        os.symlink(f"{folder}/libgst{name}.so", f"plugins/libgst{name}.so")
    monkeypatch.setenv("GST_PLUGIN_SYSTEM_PATH", os.path.abspath("plugins"))
    monkeypatch.setenv("GST_REGISTRY", "registry.bin")
    monkeypatch.delenv("GST_PLUGIN_PATH")
