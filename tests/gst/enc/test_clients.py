"""cylindertagenc on loopback, against the protocols' own clients and against careless ones."""
import json
import re
import shutil
import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import cv2
import gi
import numpy as np
import pytest

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Gst.init(None)
PATIENCE = 60  # seconds; only a hang takes this long
PAGE = (Path(__file__).resolve().parents[3] / "docs/sending.md").read_text()
# The sink as the manual gives it, on a port that the system chooses.
SERVER = re.sub(r"port=\d+", "port=0", re.findall(r"tcpserversink host.*", PAGE)[0]) + " name=sink"
BACKLOG = int(re.findall(r"buffers-soft-max=(\d+)", SERVER)[0])
# The true poses of one frame, which cost nothing to repeat.
SCENE = "cylindertagtestsrc n-tags=2 first-id=3 num-buffers=1 ! video/x-raw,width=320,height=240"
IGTL_CLIENT = Path("/usr/share/doc/openigtlink-examples/examples/Receiver/ReceiveClient.cxx")


@contextmanager
def playing(description):
    pipeline = Gst.parse_launch(description)
    pipeline.set_state(Gst.State.PLAYING)
    try:
        assert pipeline.get_state(PATIENCE * Gst.SECOND)[1] == Gst.State.PLAYING
        yield pipeline.get_by_name("sink")
        assert pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR) is None
    finally:
        pipeline.set_state(Gst.State.NULL)


def repeating(encoding, sink, pause=5000):
    return playing(f"{SCENE} ! imagefreeze ! identity sleep-time={pause} ! "
                   f"cylindertagenc format={encoding} ! {sink}")


@contextmanager
def client(*words):
    """Its lines of output. It is stopped at the end, or by `timeout` if it hangs."""
    with subprocess.Popen(["timeout", str(PATIENCE), *map(str, words)], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            yield process.stdout
        finally:
            process.terminate()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def connect(sink):
    connection = socket.socket()
    connection.settimeout(PATIENCE)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", sink.props.current_port))
    return connection


def frames_sent(sink):
    return sink.props.stats.get_value("rendered")


@pytest.fixture(scope="module")
def poses():
    with playing(f"{SCENE} ! cylindertagenc ! appsink name=sink") as sink:
        buffer = sink.emit("pull-sample").get_buffer()
        tags = json.loads(buffer.extract_dup(0, buffer.get_size()))["tags"]
    assert len(tags) == 2
    return {tag["id"]: tag["pose"] for tag in tags}


@pytest.mark.skipif(not shutil.which("oscdump"), reason="liblo-tools is not installed")
def test_oscdump_reads_the_poses(poses):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with client("oscdump", "-L", port) as lines, repeating(
            "osc", f"udpsink host=127.0.0.1 port={port} sync=false"):
        messages = [lines.readline().split()[1:] for _ in range(4)]
    for (address, types, *numbers), tag in zip(messages, [3, 4, 3, 4]):
        assert (address, types) == (f"/cylindertag/{tag}", "fffffff")
        wanted = poses[tag]["position"] + poses[tag]["quaternion"]
        assert list(map(float, numbers)) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.skipif(not IGTL_CLIENT.exists() or not Path("/usr/include/openigtlink").exists(),
                    reason="openigtlink-examples or libopenigtlink-dev is not installed")
def test_openigtlink_client_joins_late_and_reads_the_poses(poses, tmp_path):
    """That client prints a matrix only when its checksum is right."""
    subprocess.run(["c++", "-w", IGTL_CLIENT, "-I/usr/include/openigtlink", "-lOpenIGTLink",
                    "-o", tmp_path / "client"], check=True)
    began = time.time()
    with repeating("igtl", SERVER) as sink:
        wait_for(lambda: frames_sent(sink) > 30)
        with client(tmp_path / "client", "127.0.0.1", sink.props.current_port) as lines:
            text = "".join(lines.readline() for _ in range(40))
    matrices = re.findall(r"=+\n((?:.*,.*\n){4})=+", text)
    assert len(matrices) >= 4, text
    for matrix, tag in zip(matrices, [3, 4, 3, 4]):
        rows = np.array([row.split(",") for row in matrix.splitlines()], float)
        turn = cv2.Rodrigues(np.array(poses[tag]["rvec"]))[0]
        assert rows[:3] == pytest.approx(np.c_[turn, poses[tag]["position"]], rel=1e-5, abs=1e-5)
    stamps = [float(stamp) for stamp in re.findall(r"Time stamp: (\S+)", text)]
    assert began < stamps[0] == stamps[1] < stamps[2] < time.time()


def test_a_late_client_gets_the_csv_header():
    with repeating("csv", SERVER) as sink:
        wait_for(lambda: frames_sent(sink) > 10)
        with connect(sink) as connection, connection.makefile() as lines:
            header, row = lines.readline().split(","), lines.readline().split(",")
    assert header[0] == "frame" and len(row) == len(header) and int(row[0]) > 5 and row[2] == "3"


def test_a_slow_client_misses_whole_frames_and_holds_nothing_up():
    with repeating("jsonl", SERVER, pause=0) as sink, connect(sink) as connection:
        # The system's buffers are full once frames pass and no bytes do.
        served, frames = -1, 0
        while served != sink.props.bytes_served or served == 0:
            served, frames = sink.props.bytes_served, frames_sent(sink)
            wait_for(lambda: frames_sent(sink) > frames + 20 * BACKLOG)
        assert sink.props.buffers_queued <= BACKLOG + 1
        with connection.makefile() as lines:
            numbers = [json.loads(lines.readline())["frame"]]
            while numbers[-1] < frames + 10 * BACKLOG:
                numbers.append(json.loads(lines.readline())["frame"])
    assert min(np.diff(numbers)) >= 1 and max(np.diff(numbers)) > BACKLOG


def test_a_vanished_client_is_dropped():
    with repeating("igtl", SERVER) as sink:
        for _ in range(2):
            with connect(sink) as connection, connection.makefile("rb") as data:
                assert data.read(34) == b"\0\1TRANSFORM\0\0\0" + b"Tag3ToCamera".ljust(20, b"\0")
                # Closing then resets the connection, as a crash does.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            wait_for(lambda: sink.props.num_handles == 0)
