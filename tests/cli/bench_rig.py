"""Holds the processor time of `detect --rig` against that of its cameras' separate runs."""
import math
import os
import resource
import subprocess
import tempfile

COMMAND = os.environ["CTAG_COMMAND"]
FRAMES, ROUNDS = 300, 3


def film(path, camera):
    """One scene, from a place on an arc and with a clock of its own."""
    angle = 0.4 * ((camera + 1) // 2) * (-1) ** camera
    source = subprocess.Popen(
        ["gst-launch-1.0", "-q", "cylindertagtestsrc", f"num-buffers={FRAMES}", "n-tags=1",
         "motion=hand", f"viewpoint={380 * math.sin(angle)},{-380 * math.cos(angle)},250",
         f"clock-offset={1 - 0.11 * camera}", "!", "video/x-raw,format=GRAY8,width=1280,height=720",
         "!", "fdsink"], stdout=subprocess.PIPE)
    with source:
        subprocess.run(["ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "gray", "-s",
                        "1280x720", "-r", "30", "-i", "-", "-pix_fmt", "yuv420p", "-preset",
                        "veryfast", "-crf", "20", path], stdin=source.stdout, check=True)
    return path


def seconds(*words):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([COMMAND, *words, "--diameter", "30"], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def detect(*words):
    return min(seconds("detect", *words) for _ in range(ROUNDS))


def main():
    with tempfile.TemporaryDirectory() as folder:
        clips = [film(f"{folder}/{camera}.mp4", camera) for camera in range(8)]
        apart, rig = [detect(clip) for clip in clips], f"{folder}/rig.yml"
        print(f"Processor seconds for {FRAMES} frames of 720p from each camera")
        print(f"{'cameras':>8}{'rig':>8}{'apart':>8}{'fused':>8}{'ratio':>8}{'a camera':>10}")
        for n in 2, 3, 4, 6, 8:
            measuring = seconds("rig", *clips[:n], "-o", rig)
            fused, alone = detect(*clips[:n], "--rig", rig), sum(apart[:n])
            print(f"{n:8}{measuring:8.2f}{alone:8.2f}{fused:8.2f}{fused / alone:8.2f}"
                  f"{fused / n:10.2f}", flush=True)


if __name__ == "__main__":
    main()
