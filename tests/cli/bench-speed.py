#!/usr/bin/env python3
"""The command's time and memory on H.264 clips. It prints tables of docs/speed.md."""
import argparse
import math
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = os.environ["CTAG_COMMAND"]
DETECT = [COMMAND, "detect", "--diameter", "30", "-q", "-o", "out.jsonl"]
FFMPEG = ["ffmpeg", "-v", "error", "-y"]
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20"]  # as in the command
RATE, FRAMES, ROUNDS = 30, 180, 3


class Cost(NamedTuple):
    processor: float  # ms for each of FRAMES
    elapsed: float
    memory: float  # MB at the peak
    written: float  # MB


def film(path, width, height, *properties, noise=1):
    """More noise makes decoding dear, which hides what the command adds to it."""
    with subprocess.Popen(
            ["gst-launch-1.0", "-q", "cylindertagtestsrc", f"num-buffers={FRAMES}", "n-tags=1",
             "motion=hand", f"noise={noise}", *properties, "!",
             f"video/x-raw,format=GRAY8,width={width},height={height}", "!", "fdsink"],
            stdout=subprocess.PIPE) as source:
        subprocess.run([*FFMPEG, "-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{width}x{height}",
                        "-r", str(RATE), "-i", "-", "-pix_fmt", "yuv420p", *X264, path],
                       stdin=source.stdout, check=True)
    return path


def run(*words):
    start = time.monotonic()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as child:
        os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
        written, = re.findall(r"wchar: (\d+)", Path(f"/proc/{child.pid}/io").read_text())
        _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0, words
    return Cost(1000 * (usage.ru_utime + usage.ru_stime) / FRAMES,
                1000 * (time.monotonic() - start) / FRAMES, usage.ru_maxrss * 1024 / 1e6,
                int(written) / 1e6)


def best(*commands):
    """The commands take turns, so that a busy spell falls on all."""
    rounds = [[run(*words) for words in commands] for _ in range(ROUNDS)]
    return [Cost(*map(min, zip(*costs))) for costs in zip(*rounds)]


def row(*cells):
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell)
                          for cell in cells), "|", flush=True)


def begin(*headings):
    print()
    row(*headings)
    row(*["---"] * len(headings))


def refine():
    begin("Size", "Plain", "`--refine`", "Against plain")
    for width, height in (640, 480), (1920, 1080):
        detect = [*DETECT, film("clip.mp4", width, height)]
        plain, refined = (cost.processor for cost in best(detect, [*detect, "--refine"]))
        row(f"{width}x{height}", plain, refined, refined / plain)


def memory():
    def megabytes(minutes):
        run(*FFMPEG, "-stream_loop", "-1", "-i", clip, "-t", str(60 * minutes), "-c", "copy",
            "long.mp4")
        cost = run(*DETECT, "long.mp4", "--refine")
        return cost.memory, cost.written - os.path.getsize("out.jsonl") / 1e6

    clip = film("clip.mp4", 640, 480)
    one, four = megabytes(1), megabytes(4)
    hour = [low + (high - low) * (60 - 1) / (4 - 1) for low, high in zip(one, four)]
    begin("Minutes", "Memory in MB", "File in MB")
    for name, sizes in (1, one), (4, four), ("60, extrapolated", hour):
        row(name, *map(round, sizes))


def rig():
    """One scene, from places on an arc and with a clock for each."""
    clips = []
    for camera in range(8):
        angle = 0.4 * ((camera + 1) // 2) * (-1) ** camera
        clips.append(film(f"{camera}.mp4", 1280, 720, f"clock-offset={1 - 0.11 * camera}",
                          f"viewpoint={380 * math.sin(angle)},{-380 * math.cos(angle)},250"))
    apart = [cost.processor for cost in best(*([*DETECT, clip] for clip in clips))]
    begin("Cameras", "`rig`", "Apart", "`detect --rig`", "Against apart")
    for n in 2, 4, 8:
        measuring = run(COMMAND, "rig", *clips[:n], "--diameter", "30", "-o", "rig.yml")
        fused, = best([*DETECT, *clips[:n], "--rig", "rig.yml"])
        row(n, measuring.processor, sum(apart[:n]), fused.processor,
            fused.processor / sum(apart[:n]))


def overlay():
    """With a sensor's noise, without which a clip is far cheaper to code than a camera's."""
    clip = film("clip.mp4", 1920, 1080, noise=3)
    detect, decode = [*DETECT, clip], [*FFMPEG, "-i", clip]
    begin("1920x1080", "Processor", "FFmpeg's", "Elapsed", "FFmpeg's")
    for name, *commands in (
            ("Results, against decoding", detect, [*decode, "-f", "null", "-"]),
            ("Overlay, against re-encoding", [*detect, "--overlay", "out.mp4"],
             [*decode, *X264, "out.mp4"])):
        ours, theirs = best(*commands)
        row(name, ours.processor, theirs.processor, ours.elapsed, theirs.elapsed)


def main():
    tables = {table.__name__: table for table in (refine, memory, rig, overlay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, help="all by default")
    chosen = parser.parse_args().table
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in [chosen] if chosen else tables:
            tables[name]()


if __name__ == "__main__":
    main()
