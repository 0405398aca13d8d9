"""Every kind of INPUT reaches the detector, upright and whole."""
import functools
import http.server
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

from helpers import detect, ffmpeg, ids, parse, project, run

ORIENTATION = 0x0112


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


def test_image_formats(picture, centre):
    kinds = [("png", "L"), ("png", "RGB"), ("png", "RGBA"), ("png", "P"), ("png", "LA"),
             ("jpg", "L"), ("jpg", "RGB"), ("bmp", "L"), ("bmp", "RGB"), ("tiff", "RGB"),
             ("pgm", "L"), ("ppm", "RGB"), ("webp", "RGB")]
    names = [f"{mode}.{suffix}" for suffix, mode in kinds]
    for name, (_, mode) in zip(names, kinds):
        picture.convert(mode).save(name)
    picture.convert("RGB").save("progressive.jpg", progressive=True, subsampling=0)
    Image.fromarray(np.asarray(picture).astype(np.uint16) * 257).save("deep.png")
    picture.point(lambda level: 255 * (level > 110), "1").save("bilevel.png")
    shutil.copy("RGB.jpg", "misnamed.png")
    names += ["progressive.jpg", "deep.png", "bilevel.png", "misnamed.png"]

    frames = detect(*names, "--diameter", 30)
    assert [(frame["frame"], frame["source"]) for frame in frames] == list(enumerate(names))
    for frame in frames:
        assert frame["pts"] is None
        assert_at(frame, centre, tolerance=4)


@pytest.mark.parametrize("byte_order", "<>")
def test_exif_orientations(picture, centre, byte_order):
    for orientation in range(1, 9):
        turned, exif = stored_turned(picture.convert("RGB"), orientation, byte_order)
        # The profile makes the header longer than one read.
        turned.save(f"{orientation}.jpg", exif=exif, icc_profile=bytes(20000))
    frames = detect(".", "--diameter", 30)
    assert len(frames) == 8
    for frame in frames:
        assert_at(frame, centre)
    assert detect("6.jpg", "--no-rotate")[0]["width"] == picture.height


def test_photograph_with_appended_images_is_one_frame(picture):
    picture.save("one.jpg")
    for name in "phone.jpg", "stream.mjpeg":
        Path(name).write_bytes(Path("one.jpg").read_bytes() * 3)
    assert len(detect("phone.jpg")) == 1
    assert [ids(frame) for frame in detect("stream.mjpeg")] == [[7]] * 3


def test_folder_of_differing_sizes_is_read_in_natural_order(picture, centre):
    os.mkdir("set")
    sizes = {"1.png": (640, 480), "2.bmp": (1001, 751), "3.JPG": (1, 1), "10.jpg": (803, 601)}
    for name, size in sizes.items():
        picture.convert("RGB").resize(size).save(f"set/{name}")
    Path("set/notes.txt").write_text("no picture")
    frames = detect("set", "--diameter", 30)
    assert [(frame["width"], frame["height"]) for frame in frames] == list(sizes.values())
    assert [ids(frame) for frame in frames] == [[7], [7], [], [7]]
    assert_at(frames[1], centre)


def test_video(video, path_of_tag):
    frames = detect(video, "--diameter", 30)
    assert [frame["pts"] for frame in frames] == [40_000_000 * n for n in range(25)]
    for frame, place in zip(frames, path_of_tag):
        assert_at(frame, place)


def test_video_filmed_sideways(video, centre):
    ffmpeg("-i", video, "-frames:v", 3, "-vf", "transpose=clock", "-an", "sideways.mp4")
    ffmpeg("-i", "sideways.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", "old.mp4")
    if detect("old.mp4")[0]["width"] == 480:  # FFmpeg 6 renamed the option
        ffmpeg("-display_rotation", 90, "-i", "sideways.mp4", "-c", "copy", "old.mp4")
    assert_at(detect("old.mp4", "--diameter", 30)[0], centre)


def test_interlaced_video(video, centre):
    ffmpeg("-i", video, "-frames:v", 5, "-vf", "setfield=tff", "-flags", "+ildct+ilme", "-an",
           "-c:v", "mpeg2video", "-q:v", 2, "fields.ts")
    frames = detect("fields.ts")
    assert [ids(frame) for frame in frames] == [[7]] * 5
    assert frames[0]["tags"][0]["center"] == pytest.approx(project(centre), abs=25)


def test_uris(picture, video, centre):
    turned, exif = stored_turned(picture, 6, "<")
    turned.save("a b.jpg", exif=exif)
    ffmpeg("-i", video, "-c", "copy", "clip.mkv")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=os.getcwd())
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        root = f"http://127.0.0.1:{server.server_port}"
        direct = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
        direct["LSAN_OPTIONS"] = "detect_leaks=0"  # the HTTP library leaks
        frames = detect(Path("a b.jpg").resolve().as_uri(), f"{root}/a%20b.jpg", f"{root}/clip.mkv",
                        "--diameter", 30, env=direct)
        missing = run("detect", f"{root}/absent.mkv", status=1, env=direct)
        server.shutdown()
    assert len(frames) == 27
    for frame in frames[:3]:
        assert_at(frame, centre)
    assert "absent.mkv" in missing.stderr


def test_standard_input(video):
    stream = ffmpeg("-i", video, "-c", "copy", "-f", "matroska", "-")
    frames = parse(run("detect", "-", input=stream, text=False).stdout)
    assert [ids(frame) for frame in frames] == [[7]] * 25


def test_test_source():
    frames = detect("test:n-tags=2,first-id=11,num-buffers=2")
    assert [ids(frame) for frame in frames] == [[11, 12]] * 2


@pytest.mark.parametrize("name", ['a "b\' c', "x ! fakesink", "100%d %s %", "back\\slash,#?", "-é",
                                  "test:", "new\nline", os.fsdecode(b"latin\xe9")])
def test_names_stay_text(picture, name):
    picture.save(f"{name}.png")
    run("detect", f"--output={name}.jsonl", f"--overlay={name}.webm", "--", f"{name}.png",
        errors="replace")
    frame, = parse(Path(f"{name}.jsonl").read_text())
    assert frame["source"] == os.fsencode(f"{name}.png").decode(errors="replace")
    assert ids(frame) == [7]
    assert sorted(os.listdir()) == [f"{name}.jsonl", f"{name}.png", f"{name}.webm"]


def test_bad_inputs_are_named(picture, video):
    Path("empty.png").touch()
    Path("text.mp4").write_text("This is no video.\n" * 50)
    Path("cut.mp4").write_bytes(video.read_bytes()[:3000])
    picture.save("cut.png")
    os.truncate("cut.png", 20000)
    ffmpeg("-i", video, "-vn", "sound.wav")
    os.mkdir("bare")
    Image.new("L", (17000, 8)).save("wide.png")
    for name in ("absent.png", "empty.png", "text.mp4", "cut.mp4", "cut.png", "sound.wav", "bare",
                 "wide.png", "nosuch://thing", "/dev/null"):
        done = run("detect", name, status=1)
        assert done.stderr.startswith(f"cylindertag detect: {name}: ")
        assert done.stdout == ""


@pytest.mark.parametrize("name", ["cut.jpg", "cut.bmp", "cut.mkv"])
def test_half_a_file_gets_a_warning(picture, video, name):
    if name == "cut.mkv":
        ffmpeg("-stream_loop", 3, "-i", video, "-c", "copy", name)
    else:
        picture.save(name)
    assert "warning" not in run("detect", name).stderr
    os.truncate(name, os.path.getsize(name) // 2)
    assert f"warning: {name}: " in run("detect", name).stderr
