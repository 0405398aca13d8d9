"""Help, the manual, exit codes, flags, progress, and the summary with its reasons."""
import os
import pty
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

from helpers import PATIENCE, SOURCE, detect, execute, film, ids, run, standing, start

MANUAL = SOURCE / "docs/cylindertag.1"


def test_manual_covers_every_command_and_option():
    assert execute("groff", "-man", "-ww", "-z", MANUAL).stderr == ""
    sections = dict(re.findall(r"^\.S[HS] (.+)\n((?:(?!\.S[HS] ).*\n)*)",
                               MANUAL.read_text().replace("\\-", "-"), re.MULTILINE))
    commands = set(re.findall(r"^  (\w+)  +[A-Z]", run("--help").stdout, re.MULTILINE))
    assert commands == {"detect", "print", "generate", "model", "reconstruct", "tip", "link",
                        "calibrate", "check", "align", "rig", "help"}
    for command in commands - {"help"}:
        text = run(command, "--help").stdout
        assert text == run("help", command).stdout
        offered = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", text, re.MULTILINE))
        own = set(re.findall(r"^\.TP\n.*?(--[a-z-]+)", sections[command], re.MULTILINE))
        assert own <= offered, command
        assert offered <= own | set(re.findall(r"--[a-z-]+", sections["SHARED OPTIONS"])), command


def test_version():
    assert re.fullmatch(r"cylindertag \d+\.\d+\.\d+\n", run("--version").stdout)


@pytest.mark.parametrize("words, complaint", [
    ("", "Usage"),
    ("dance", "no command 'dance'"),
    ("detect", "no INPUT"),
    ("detect test: --colour", "--colour"),
    ("detect test: --diameter -3", "--diameter must be"),
    ("detect test: --diameter nan", "--diameter must be"),
    ("detect test: --diameter 30,5", "30,5"),
    ("detect test: --fov 180", "--fov must be"),
    ("detect test: --smoothing 2", "--smoothing must be"),
    ("detect test: --fov 0", "--fov must be"),
    ("detect test: --n-threads -1", "--n-threads must be"),
    ("detect test: --learn luck", "print, lens, shutter"),
    ("detect test: --readout-time soon", "--readout-time must be"),
    ("detect test: --ids 5-", "--ids"),
    ("detect test: --roi 1,2,3", "--roi"),
    ("detect test: --reference first", "--reference must be"),
    ("detect test: --bodies 3+4", "--bodies"),
    ("detect test: --reconnect -1", "--reconnect must be"),
    ("detect test: --format tum", "needs poses"),
    ("detect test: --save-camera a.yml", "needs poses"),
    ("detect test: --diameter 30 --save-camera a --save-model ./a", "both name"),
    ("detect test: --diameter 30 --save-model -", "both name"),
    ("detect test: --diameter 30 --send osc://127.0.0.1", "osc://HOST:PORT"),
    ("detect test: --diameter 30 --send osc://127.0.0.1:70000", "osc://HOST:PORT"),
    ("detect test: --diameter 30 --send 127.0.0.1:9000", "osc://HOST:PORT"),
    ("detect test: --capture-size big", "1280x720"),
    ("detect test: --format xml", "jsonl, csv or text"),
    ("detect test: --require luck", "'tag' or 'pose'"),
    ("detect test: --overlay out.gif", ".png"),
    ("detect test: -o out.mp4", "use --overlay"),
    ("detect test: --format csv -o a.png --overlay ./a.png", "both name"),
    ("detect test:colour=red", "no property 'colour'"),
    ("detect test:noise=-1", "noise=-1"),
])
def test_wrong_command_lines(words, complaint):
    done = run(*words.split(), status=2)
    assert complaint in done.stderr
    assert (done.stdout, os.listdir()) == ("", [])


def test_require(photo):
    Image.new("L", (64, 48)).save("blank.png")
    run("detect", "blank.png")
    run("detect", "blank.png", "--require", "tag", status=3)
    run("detect", photo, "--require", "tag")
    run("detect", photo, "--require", "pose", status=3)
    run("detect", photo, "--require", "pose", "--diameter", 30)


def test_flags_reach_the_element(photo, picture, video, centre):
    def pose(*words):
        return detect(*words)[-1]["tags"][0]["pose"]

    doubled = pose(photo, "--diameter", 60, "--fov", 60)
    assert doubled["position"] == pytest.approx(2 * centre, abs=3)
    run("model", "--id", 7, "--diameter", 15, "-o", "tag.model")
    assert pose(photo, "--model", "tag.model", "--fov", 60)["position"] == pytest.approx(
        centre / 2, abs=1)
    assert pose("test:num-buffers=1,fov=40,tag-height=50", "--diameter", 30, "--fov", 40,
                "--tag-height", 50)["rms"] < 0.2
    Path("camera.yml").write_text("K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1]\n"
                                  "D: [0, 0, 0, 0]\n")
    assert pose(photo, "--diameter", 30, "--camera", "camera.yml")["calibrated"]
    assert ids(detect("test:num-buffers=1,n-tags=1,first-id=900,dictionary=15c3f",
                      "--dictionary", "15c3f")[0]) == [900]
    ImageOps.mirror(picture).save("mirrored.png")
    for flag in "--mirrored", "--mirrored=true":
        found = pose("mirrored.png", "--diameter", 30, "--fov", 60, flag)["position"]
        assert found == pytest.approx(centre, abs=2)
    assert pose(video, "--diameter", 30, "--n-threads", 2) == pose(video, "--diameter", 30)


def test_a_camera_that_the_frames_contradict_is_named(video):
    def warnings(focal):
        Path("camera.yml").write_text(f"K: [{focal}, 0, 319.5, 0, {focal}, 239.5, 0, 0, 1]\n"
                                      "D: [0, 0, 0, 0]\n")
        said = run("detect", video, "--diameter", 30, "--camera", "camera.yml").stderr
        return [line for line in said.splitlines() if "warning" in line]

    assert warnings(554.256) == []
    [warning] = warnings(554.256 / 1.33)
    assert re.search(r"3\d\.\d% longer", warning) and "water" in warning


def test_a_ruler_in_other_units_is_ignored_with_a_warning(photo):
    done = run("detect", photo, "--diameter", 30, "--ruler", 10)
    assert "--ruler is far from 100" in done.stderr
    assert done.stdout == run("detect", photo, "--diameter", 30).stdout


def test_smoothing_and_tracking_flags():
    def jitter(*flags):
        frames = detect("test:motion=still,n-tags=1,bar-width=8,noise=6,num-buffers=20",
                        "--diameter", 30, "--fov", 60, *flags)
        return np.diff([frame["tags"][0]["pose"]["position"] for frame in frames], axis=0).std()

    smoothed = jitter("--smoothing", 1)
    assert smoothed < jitter() / 2
    # Without tracking there is nothing to smooth.
    assert smoothed < jitter("--smoothing", 1, "--no-tracking") / 2
    assert smoothed < jitter("--smoothing", 1, "--tracking=false") / 2


def test_results_are_the_same_in_a_locale_with_decimal_commas(photo):
    german = {**os.environ, "LC_ALL": "de_DE.UTF-8"}
    if execute("locale", "decimal_point", env=german).stdout != ",\n":
        pytest.skip("the locale de_DE.UTF-8 is absent")
    for form in "jsonl", "csv", "text":
        words = "detect", photo, "--diameter", 30.5, "--format", form
        assert run(*words, env=german).stdout == run(*words).stdout


def test_summary():
    first, second = (1, standing(), (-50, 0, 250)), (2, standing(), (50, 0, 250))
    for n, pixels in enumerate(film([[first, second], [first], [], [first]])):
        Image.fromarray(pixels).save(f"{n}.png")
    assert run("detect", ".", "--diameter", 30).stderr.splitlines()[:4] == [
        "4 frames, 3 with a tag (75%), 3 with a pose (75%)",
        "IDs: 1 2",
        "  tag 1: seen in 75% of frames, with a pose in 75%",
        "  tag 2: seen in 25% of frames, with a pose in 25%"]
    assert run("detect", ".", "--quiet").stderr == ""
    run("model", "--id", 1, "--diameter", 30, "-o", "one.model")
    assert "IDs never with a pose: 2." in run("detect", ".", "--model", "one.model").stderr


@pytest.mark.parametrize("scene, flags, reason", [
    ("n-tags=0", "", "No bars were seen"),
    ("dictionary=15c3f", "", "set --dictionary"),
    ("mirrored=true", "", "would match if mirrored"),
    ("mirrored-print=true", "", "switch --mirrored-print over"),
    ("inverted=true", "", "switch --inverted over"),
    ("n-tags=1", "--ids 7", "--ids or --roi leave out"),
    ("n-tags=1", "--roi 0,0,40,40", "--ids or --roi leave out"),
    ("n-tags=1", "", "set --diameter"),
    ("tag-height=35", "--diameter 30", "does not fit the given size"),
])
def test_summary_says_why_once(scene, flags, reason):
    assert run("detect", f"test:num-buffers=3,{scene}", *flags.split()).stderr.count(reason) == 1


def test_a_shrinking_tag_is_called_too_small_before_it_is_gone():
    summaries = (run("detect", f"test:num-buffers=1,n-tags=1,bar-width={tenths / 10}").stderr
                 for tenths in range(26, 10, -1))
    assert any("too small" in summary for summary in summaries)


def test_live_input_gets_its_reason_while_it_runs():
    with start("detect", "test:is-live=true,n-tags=1", stdout=subprocess.DEVNULL) as command:
        warning = command.stderr.readline()
        command.terminate()
        command.communicate(timeout=PATIENCE)
    assert "warning: " in warning and "set --diameter" in warning


def test_warnings_are_not_repeated(photo):
    Path("wide.yml").write_text("image_width: 1920\nimage_height: 1080\n"
                                "K: [1660, 0, 960, 0, 1660, 540, 0, 0, 1]\nD: [0, 0, 0, 0]\n")
    assert run("detect", photo, photo, "--camera", "wide.yml").stderr.count("1920x1080") == 1


def test_progress_shows_only_on_a_terminal(video):
    assert "\033" not in run("detect", video).stderr
    reader, writer = pty.openpty()
    shown = b""
    terminal = {**os.environ, "TERM": "xterm"}
    with start("detect", video, "-o", "out.csv", stderr=writer, env=terminal) as command:
        os.close(writer)
        with suppress(OSError):  # how a terminal says that it has ended
            while text := os.read(reader, 4096):
                shown += text
        assert command.wait(PATIENCE) == 0
    os.close(reader)
    assert re.search(rb"\r\[[#.]+\] +\d+% frame \d+", shown)
    assert b"\r\033[K25 frames" in shown


@pytest.mark.parametrize("fov, basis", [(60, "--fov"), (90, "the field of view that the tags")])
def test_summary_names_what_the_distances_rest_on(fov, basis):
    said = run("detect", "test:n-tags=1,motion=hand,num-buffers=40,width=640,height=480",
               "--diameter", 30, "--fov", fov).stderr
    assert f"only as right as {basis}" in said
