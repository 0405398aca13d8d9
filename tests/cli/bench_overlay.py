"""Times `cylindertag detect` on 1080p H.264 against FFmpeg, with and without an MP4 overlay.

    bench_overlay.py [--frames N] [--rounds N] [CLIP]

Without a CLIP, it films the test source. Each figure is the least of the rounds.
"""
import argparse
import os
import resource
import subprocess
import tempfile
import time

COMMAND = os.environ["CTAG_COMMAND"]
FFMPEG = ["ffmpeg", "-v", "error", "-y"]
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20"]  # as in the command


def film(path, frames):
    """With a sensor's noise, without which a clip is far cheaper to code than a camera's."""
    source = subprocess.Popen(
        ["gst-launch-1.0", "-q", "cylindertagtestsrc", f"num-buffers={frames}", "noise=3", "!",
         "video/x-raw,format=GRAY8,width=1920,height=1080", "!", "fdsink"], stdout=subprocess.PIPE)
    with source:
        subprocess.run([*FFMPEG, "-f", "rawvideo", "-pix_fmt", "gray", "-s", "1920x1080", "-r",
                        "30", "-i", "-", "-pix_fmt", "yuv420p", *X264, path], stdin=source.stdout,
                       check=True)


def clocks():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.monotonic(), usage.ru_utime + usage.ru_stime


def measure(words):
    before = clocks()
    subprocess.run(words, check=True)
    return [end - start for start, end in zip(before, clocks())]


def race(title, ours, theirs, rounds):
    times = [measure(ours) + measure(theirs) for _ in range(rounds)]
    wall, cpu, their_wall, their_cpu = map(min, zip(*times))
    print(f"{title:<24}{wall:7.2f}{their_wall:8.2f}{wall / their_wall:7.2f}"
          f"{cpu:10.2f}{their_cpu:8.2f}{cpu / their_cpu:7.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clip", nargs="?")
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        clip, out = options.clip or f"{folder}/clip.mp4", f"{folder}/out.mp4"
        if not options.clip:
            film(clip, options.frames)
        detect = [COMMAND, "detect", clip, "--diameter", "30", "-q", "-o", f"{folder}/out.jsonl"]
        print(f"{'':<24}{'Elapsed, s':>22}{'Processor, s':>25}")
        print(f"{'':<24}{'ours':>7}{'FFmpeg':>8}{'ratio':>7}{'ours':>10}{'FFmpeg':>8}{'ratio':>7}")
        race("Results / decoding", detect, [*FFMPEG, "-i", clip, "-f", "null", "-"], options.rounds)
        race("Overlay / re-encoding", [*detect, "--overlay", out],
             [*FFMPEG, "-i", clip, *X264, out], options.rounds)


if __name__ == "__main__":
    main()
