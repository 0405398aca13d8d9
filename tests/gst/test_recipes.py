"""Runs each shell block of the recipes and of the page on sending, with the test source for the
camera as those pages suggest."""
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import gi
import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
PATIENCE = 120  # seconds; only a hang takes this long
FRAMES = 5
SOURCE = f"cylindertagtestsrc is-live=true num-buffers={FRAMES}"
ENCODED = "video/x-raw,width=640,height=480 ! videoconvert ! video/x-raw,format=I420 ! jpegenc"


def read_recipes():
    for page in "recipes.md", "sending.md", "rig.md":
        for section in (DOCS / page).read_text().split("\n## "):
            title = section.splitlines()[0].strip("# ")
            for number, block in enumerate(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)):
                yield pytest.param(block, id=f"{title}-{number + 1}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@contextmanager
def rtsp_camera():
    gi.require_version("Gst", "1.0")
    try:
        gi.require_version("GstRtspServer", "1.0")
    except ValueError:
        pytest.skip("gir1.2-gst-rtsp-server-1.0 is not installed")
    from gi.repository import GLib, Gst, GstRtspServer
    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( cylindertagtestsrc is-live=true ! {ENCODED} ! rtpjpegpay name=pay0 )")
    server.get_mount_points().add_factory("/stream", factory)
    listener, loop = server.attach(None), GLib.MainLoop()
    threading.Thread(target=loop.run, daemon=True).start()
    try:
        yield f"rtsp://127.0.0.1:{server.get_bound_port()}/stream"
    finally:
        GLib.source_remove(listener)
        loop.quit()


def run(script, folder, is_endless=False):
    """Returns standard output. An endless recipe is interrupted once it has found tags."""
    log, printed = folder / "log", folder / "printed"
    environment = os.environ | {
        "PATH": f"{Path(os.environ['CTAG_COMMAND']).parent}:{os.environ['PATH']}",
        "GST_DEBUG": "cylindertag:6", "GST_DEBUG_NO_COLOR": "1"}
    with log.open("w") as errors, printed.open("w") as output, subprocess.Popen(
            ["bash", "-e", "-o", "pipefail", "-c", script], cwd=folder, env=environment,
            stdout=output, stderr=errors, start_new_session=True) as shell:
        try:
            for _ in range(PATIENCE * 10):
                with suppress(subprocess.TimeoutExpired):
                    shell.wait(0.1)
                has_tags = bool(re.search(r"frame \d+: [1-9]\d* tags", log.read_text()))
                if shell.returncode is not None or (is_endless and has_tags):
                    break
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    said = log.read_text() + printed.read_text()
    assert has_tags and (is_endless or shell.returncode == 0), said
    # A detector for another dictionary rightly says that it knows none of the test source's tags.
    assert not re.search("ERROR|CRITICAL|WARNING: from element .*CylinderTag(?!.*this dictionary)",
                         said), said
    return printed.read_text()


def supply_inputs(recipe, folder):
    for name in re.findall(r"camera=(\S+\.yml)", recipe):
        (folder / name).write_text("image_width: 640\nimage_height: 480\nD: [0, 0, 0, 0, 0]\n"
                                   "K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1]\n")
    for name in re.findall(r"filesrc location=(\S+)", recipe):
        subprocess.run(["gst-launch-1.0", "-q", *f"{SOURCE} ! {ENCODED} ! qtmux ! filesink".split(),
                        f"location={folder / name}"], check=True)


@pytest.mark.parametrize("recipe", read_recipes())
def test_recipe(recipe, tmp_path):
    for program in re.findall(r"\b(?:jq|oscdump)\b", recipe):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    supply_inputs(recipe, tmp_path)
    script = re.sub(r"v4l2src( device=\S+)?", SOURCE, recipe)
    script = script.replace("/dev/video0", f"test:is-live=true,num-buffers={FRAMES}")
    script = script.replace("autovideosink", "fakesink")
    script = re.sub(r"\b(9000|18944|5000)\b", free_port(), script)
    if "rtsp://" in script:
        with rtsp_camera() as address:
            run(re.sub(r"rtsp://\S+", address, script), tmp_path, is_endless=True)
        return
    # A reader in the background gets a moment to start, and its time to finish.
    script = script.replace(" &\n", " &\nsleep 0.5\n") + ("wait\n" if "mkfifo" in script else "")
    printed = run(script, tmp_path)
    for name in re.findall(r"(?:location=|-o )(\w+\.\w+)", recipe):
        assert (tmp_path / name).stat().st_size > 200
    if "jq" in recipe or "oscdump" in recipe:
        assert re.search(r"^\[0,\[-?\d|/cylindertag/\d fffffff", printed, re.MULTILINE), printed
