"""Every kind of INPUT reaches the detector, upright and whole."""
import functools
import http.server
import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from helpers import assert_at, detect, ffmpeg, ids, parse, project, run, save_video, stored_turned

LENS_AND_SIZE = "--fov", 60, "--diameter", 30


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

    frames = detect(*names, *LENS_AND_SIZE)
    assert [(frame["frame"], frame["source"]) for frame in frames] == list(enumerate(names))
    for frame in frames:
        assert frame["pts"] is None
        assert_at(frame, centre, tolerance=4)


def test_folder_of_differing_sizes_is_read_in_natural_order(picture, centre):
    os.mkdir("set")
    sizes = {"1.png": (640, 480), "2.bmp": (1001, 751), "3.JPG": (1, 1), "10.jpg": (803, 601)}
    for name, size in sizes.items():
        picture.convert("RGB").resize(size).save(f"set/{name}")
    Path("set/notes.txt").write_text("no picture")
    frames = detect("set", *LENS_AND_SIZE)
    assert [(frame["width"], frame["height"]) for frame in frames] == list(sizes.values())
    assert [ids(frame) for frame in frames] == [[7], [7], [], [7]]
    assert_at(frames[1], centre)


def test_video(video, path_of_tag):
    frames = detect(video, *LENS_AND_SIZE)
    assert [frame["pts"] for frame in frames] == [40_000_000 * n for n in range(25)]
    for frame, place in zip(frames, path_of_tag):
        assert_at(frame, place)


@pytest.mark.parametrize("name", ["clip.gif", "clip.nut"])
def test_video_from_a_demuxer_of_libav_ends(video, name):
    ffmpeg("-i", video, "-frames:v", 4, name)
    assert [ids(frame) for frame in detect(name)] == [[7]] * 4


def test_video_filmed_sideways(video, centre):
    ffmpeg("-i", video, "-frames:v", 3, "-vf", "transpose=clock", "-an", "sideways.mp4")
    ffmpeg("-i", "sideways.mp4", "-c", "copy", "-metadata:s:v", "rotate=90", "old.mp4")
    if detect("old.mp4")[0]["width"] == 480:  # FFmpeg 6 renamed the option
        ffmpeg("-display_rotation", 90, "-i", "sideways.mp4", "-c", "copy", "old.mp4")
    assert_at(detect("old.mp4", *LENS_AND_SIZE)[0], centre)


def test_interlaced_video(video, centre):
    ffmpeg("-i", video, "-frames:v", 5, "-vf", "setfield=tff", "-flags", "+ildct+ilme", "-an",
           "-c:v", "mpeg2video", "-q:v", 2, "fields.ts")
    frames = detect("fields.ts")
    assert [ids(frame) for frame in frames] == [[7]] * 5
    assert frames[0]["tags"][0]["center"] == pytest.approx(project(centre), abs=25)


def test_interlace_that_is_not_flagged(picture, photo, centre):
    """The tag moves by 12 pixels from the top field to the bottom one."""
    woven = np.array(picture)
    woven[1::2] = np.roll(woven[1::2], 12, axis=1)
    save_video("woven.mkv", np.array([woven] * 3), "-c:v", "ffv1", "-pix_fmt", "yuv420p")
    assert [ids(frame) for frame in detect("woven.mkv")] == [[]] * 3
    frames = detect("woven.mkv", "--deinterlace", *LENS_AND_SIZE)
    assert [frame["pts"] for frame in frames] == [0, 40_000_000, 80_000_000]
    for frame in frames:
        assert_at(frame, centre)
    assert "no effect on picture files" in run("detect", photo, "--deinterlace").stderr


@pytest.mark.parametrize("codec, suffix", [("libx264", "h264"), ("mpeg2video", "m2v")])
def test_video_that_turns_interlaced_and_back(video, codec, suffix):
    def part(*options):
        ffmpeg("-i", video, "-frames:v", 4, *options, "-c:v", codec, "-q:v", 2, f"part.{suffix}")
        return Path(f"part.{suffix}").read_bytes()

    Path(f"mixed.{suffix}").write_bytes(
        part() + part("-vf", "setfield=tff", "-flags", "+ildct+ilme") + part())
    done = run("detect", f"mixed.{suffix}")
    assert [ids(frame) for frame in parse(done.stdout)] == [[7]] * 12
    assert "warning" not in done.stderr


@pytest.mark.parametrize("name, codec", [("hole.mkv", "libx264"), ("hole.mp4", "libx264"),
                                         ("hole.ts", "libx264"), ("hole.avi", "mjpeg")])
def test_damaged_stretch_is_measured(video, name, codec):
    ffmpeg("-stream_loop", 2, "-i", video, "-an", "-vf", "scale=160:120,setpts=N/25/TB", "-g", 5,
           "-c:v", codec, name)
    assert "warning" not in run("detect", name).stderr
    content = bytearray(Path(name).read_bytes())
    fifth = len(content) // 5
    content[2 * fifth:3 * fifth] = bytes(fifth)
    Path(name).write_bytes(content)
    done = run("detect", name)
    lost = int(re.search(r"about (\d+) frames, are missing between", done.stderr)[1])
    assert lost == pytest.approx(75 - len(parse(done.stdout)), abs=3)


def test_uneven_frames_are_no_damage(video):
    ffmpeg("-i", video, "-an", "-vf", "select='not(between(n,5,11))'", "-vsync", "vfr", "-bf", 0,
           "uneven.mp4")
    assert "warning" not in run("detect", "uneven.mp4").stderr


def write_uneven(name, *words):
    """Keeps the frames' own times. A last "-r RATE" rounds them, and is what the file declares."""
    try:
        ffmpeg("-vsync", "vfr", *words, name)
    except AssertionError as refusal:  # Newer FFmpegs declare a false rate only when they copy.
        assert "contradictory" in str(refusal) and words[-2] == "-r"
        ffmpeg("-vsync", "vfr", *words[:-2], "-enc_time_base", f"1:{words[-1]}", "first-" + name)
        ffmpeg("-i", "first-" + name, "-c", "copy", *words[-2:], name)


INTERLACED = "-vf", "interlace", "-flags", "+ildct+ilme", "-c:v", "mpeg2video"


@pytest.mark.parametrize("name, rate, options", [
    # GStreamer misreads MPEG-2's less usual rates, and guesses the times between packets from them.
    ("a.ts", 25, INTERLACED), ("a.ts", 30, INTERLACED), ("a.mpg", 30, INTERLACED),
    ("a.mpg", 25, (*INTERLACED, "-bf", 2)), ("a.mpg", 30, (*INTERLACED, "-bf", 2)),
    ("a.mkv", 30, ("-vf", "settb=1/1000", "-r", 1000)),
    ("a.mkv", 30, ("-vf", "setpts=2*PTS")),
    ("a.mkv", 2, ("-vf", "setpts=6*PTS", "-r", 25)),
    ("a.mkv", 30, ("-vf", "setpts='if(lt(N,40),N,3*N-80)/30/TB'")),
    ("a.mkv", 24, ("-r", 30)), ("a.avi", 25, ("-r", 30))])
def test_frame_rate_that_is_not_the_declared_one_is_no_damage(name, rate, options):
    write_uneven(name, "-f", "lavfi", "-i", f"testsrc=s=320x240:r={rate}:d=3",
                 "-pix_fmt", "yuv420p", *options)
    assert "warning" not in run("detect", name).stderr


@pytest.mark.parametrize("last, said", [(30, "1 frame,"), (49, "20 frames,")])
def test_loss_is_counted_at_the_real_frame_rate(last, said):
    write_uneven("a.mkv", "-f", "lavfi", "-i", "testsrc=s=160x120:r=30:d=3", "-pix_fmt", "yuv420p",
                 "-vf", f"select='not(between(n,30,{last}))',settb=1/1000", "-r", 1000)
    assert f"about {said} are missing between 1.00 s" in run("detect", "a.mkv").stderr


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
                        *LENS_AND_SIZE, env=direct)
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
