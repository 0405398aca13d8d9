"""Inputs are never overwritten, a failure leaves old files whole, and Ctrl-C leaves valid ones."""
import os
import resource
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from helpers import PATIENCE, SOURCE, ffmpeg, parse, run, start, wait_for

RELEASED = SOURCE / "tests/released/files"


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def has_written_frames(command):
    """A file that is being written may have no name."""
    with suppress(OSError):
        return any(file.is_file() and file.read_bytes().count(b'{"frame"') >= 3
                   for file in Path(f"/proc/{command.pid}/fd").iterdir())


def test_outputs_never_overwrite_inputs(photo, video):
    shutil.copy(video, "clip.mp4")
    os.symlink(photo, "soft.png")
    os.link(photo, "hard.png")
    shutil.copy(photo, "n-000000.png")
    shutil.copy(photo, "000000-01-stage.png")
    run("model", "--id", 7, "--diameter", 30, "-o", "tag.model")
    shutil.copy(RELEASED / "camera.yml", "c,1.yml")
    shutil.copy(RELEASED / "four.marker", "d.marker")
    before = snapshot()
    for words in ([photo, "--overlay", photo],
                  [photo, "--overlay", "soft.png"],
                  [photo, "--overlay", "./hard.png"],
                  [photo, "--format", "csv", "-o", photo],
                  [".", "--overlay", photo],
                  [Path("clip.mp4").resolve().as_uri(), "--overlay", "clip.mp4"],
                  [photo, "--model", "tag.model", "-o", "tag.model"],
                  [photo, "--model", "tag.model", "--save-model", "tag.model"],
                  [photo, "--diameter", 30, "--save-camera", "soft.png"],
                  ["test:camera=c,1.yml,num-buffers=1", "-o", "c,1.yml"],
                  ["test:num-buffers=1,dictionary=d.marker", "-o", "d.marker"],
                  [photo, "n-000000.png", "--overlay", "n.png"],
                  ["000000-01-stage.png", "--debug", "."]):
        assert "overwrite the input" in run("detect", *words, status=1).stderr
        assert snapshot() == before


def test_outputs_never_overwrite_another_kind_of_file(picture, video):
    picture.save("photo", "jpeg")
    picture.save("screen", "png")
    shutil.copy(video, "clip.3gp")
    for name in "camera.yml", "cone.model", "four.marker":
        shutil.copy(RELEASED / name, name)
    before = snapshot()
    scene = "test:num-buffers=1", "--diameter", 30, "--fov", 60
    for own, *words in ((None, "detect", *scene, "-o"),
                        ("camera.yml", "detect", *scene, "--save-camera"),
                        ("camera.yml", "calibrate", scene[0], "-o"),
                        ("cone.model", "detect", *scene, "--save-model"),
                        ("cone.model", "model", "--diameter", 30, "-o"),
                        ("cone.model", "tip", *scene, "-o"),
                        ("cone.model", "reconstruct", *scene, "-o"),
                        ("four.marker", "generate", "--columns", 8, "--field", 2, "-o")):
        for name in set(map(str, before)) - {own}:
            assert f"{name} holds " in run(*words, name, status=1).stderr
    assert snapshot() == before


def test_outputs_replace_their_own_kind():
    for flag, name in [("-o", "a.jsonl"), ("-o", "a.csv"), ("-o", "a.tum"), ("-o", "a.mcap"),
                       ("--save-camera", "a.yml"), ("--save-model", "a.model")] * 2:
        done = run("detect", "test:n-tags=1,num-buffers=12", "--diameter=30", "--fov=60",
                   flag, name)
        assert "warning" not in done.stderr


@pytest.mark.parametrize("words, said", [
    (("-o", "x.xlsx"), "x.xlsx will hold JSON Lines"),
    (("--save-camera", "x.png"), "x.png will hold OpenCV's YAML"),
    (("--fov=61",), "--fov is given more than once"),
    (("-o", "a.csv", "--output=b.csv"), "--output is given more than once"),
    (("--tracking=true", "--no-tracking"), "--no-tracking is given more than once")])
def test_doubtful_command_lines_work_with_a_warning(photo, words, said):
    assert said in run("detect", photo, "--diameter", 30, "--fov", 60, *words).stderr


def test_output_never_overwrites_standard_input(video):
    shutil.copy(video, "clip.mp4")
    with open("clip.mp4") as clip:
        done = run("detect", "-", "--overlay", "clip.mp4", stdin=clip, status=1)
    assert "overwrite the input" in done.stderr


@pytest.mark.parametrize("overlay", ["old.mp4", "old.png"])
def test_failure_leaves_old_files_whole(photo, overlay):
    for name in "old.csv", overlay, "broken.png", "broken.yml":
        Path(name).write_text("precious")
    before = snapshot()
    for words, culprit in ((["broken.png", "broken.png"], "broken.png"),
                           ([photo, "--camera", "broken.yml"], "broken.yml"),
                           ([photo, "--dictionary", "absent.marker"], "absent.marker")):
        done = run("detect", *words, "-o", "old.csv", "--overlay", overlay, status=1)
        assert culprit in done.stderr
        assert snapshot() == before


@pytest.mark.parametrize("flag, name", [("-o", "old.jsonl"), ("--overlay", "old.webm"),
                                        ("--overlay", "old.mp4"), ("--overlay", "old.png")])
def test_running_out_of_room(video, flag, name):
    run("detect", video)  # lets GStreamer write its registry
    Path(name).write_text("precious")
    before = snapshot()
    done = run("detect", video, flag, name, status=1,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))
    assert "old" in done.stderr and "too large" in done.stderr
    assert snapshot() == before


def test_running_out_of_room_keeps_the_frames_of_a_new_file(video):
    whole = parse(run("detect", video).stdout)
    done = run("detect", video, "-o", "new.jsonl", status=1,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192)))
    kept = parse(Path("new.jsonl").read_text())
    assert "too large" in done.stderr and 0 < len(kept) < 25 and kept == whole[:len(kept)]


@pytest.mark.parametrize("obstacle, words, frames", [
    ("n-000010.png", ["--overlay", "n.png"], 11),
    ("unused", ["test:n-tags=many"], 25)])
def test_a_late_failure_keeps_what_was_measured(video, obstacle, words, frames):
    os.mkdir(obstacle)
    run("detect", video, *words, "-o", "out.jsonl", status=1 if frames < 25 else 2)
    assert len(parse(Path("out.jsonl").read_text())) == frames


def test_a_failure_with_the_first_frame_replaces_nothing():
    Path("old.png").write_text("precious")
    run("detect", "test:n-tags=2", "--diameter", 30, "-o", "new.tum", "--overlay", "old.png",
        status=1)
    assert snapshot() == {Path("old.png"): b"precious"}


def test_full_standard_output_is_a_failure(photo):
    with open("/dev/full", "w") as full:
        assert "No space left" in run("detect", photo, stdout=full, status=1).stderr


def test_reader_that_leaves_is_no_failure():
    with start("detect", "test:") as command:
        assert parse(command.stdout.readline())[0]["frame"] == 0
        command.stdout.close()
        assert command.wait(PATIENCE) == 0


@pytest.mark.parametrize("source, number", [("test:", signal.SIGINT),
                                            ("test:is-live=true", signal.SIGTERM)])
def test_interrupt_leaves_valid_files(source, number):
    with start("detect", source, "-o", "out.jsonl", "--overlay", "out.mp4") as command:
        wait_for(lambda: has_written_frames(command))
        command.send_signal(number)
        command.send_signal(number)  # as `timeout` does
        summary = command.communicate(timeout=PATIENCE)[1]
    assert command.returncode == 130
    assert sorted(os.listdir()) == ["out.jsonl", "out.mp4"]
    count = len(parse(Path("out.jsonl").read_text()))
    assert f"{count} frames" in summary
    pixels = ffmpeg("-i", "out.mp4", "-vsync", "passthrough", "-s", "8x8", "-pix_fmt", "gray",
                    "-f", "rawvideo", "-")
    assert len(pixels) == 64 * count


def test_sudden_death_leaves_no_temporary_file():
    """As when memory runs out, and the kernel or GLib ends the program."""
    Path("old.jsonl").write_text("precious")
    with start("detect", "test:", "--diameter", 30, "-o", "old.jsonl", "--overlay", "out.mp4",
               "--save-model", "tag.model") as command:
        wait_for(lambda: has_written_frames(command))
        command.kill()
    assert snapshot() == {Path("old.jsonl"): b"precious"}


def test_interrupt_before_any_frame_keeps_the_old_file():
    os.mkfifo("silent")
    Path("old.jsonl").write_text("precious")
    with start("detect", "silent", "-o", "old.jsonl") as command, open("silent", "w"):
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE) == 130
    assert snapshot() == {Path("old.jsonl"): b"precious"}
