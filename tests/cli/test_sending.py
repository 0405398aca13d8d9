"""--format tum, and --send against the clients of liblo and OpenIGTLink, all on loopback."""
import os
import re
import resource
import select
import socket
import struct
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from helpers import PATIENCE, detect, execute, parse, run, start, wait_for

LOOPBACK = "127.0.0.1"
SIZE = "--diameter", 30, "--fov", 60
SMALL = "test:width=320,height=240,n-tags=1,first-id=3,motion=still"
IGTL_EXAMPLE = "/usr/share/doc/openigtlink-examples/examples/Receiver/ReceiveClient.cxx"
IGTL_HEADER, IGTL_TRANSFORM = 58, 48


def numbers_of(frame):
    pose = frame["tags"][0]["pose"]
    return [*pose["position"], *pose["quaternion"]]


def test_tum(video):
    frames = detect(video, *SIZE)
    run("detect", video, video, *SIZE, "-o", "path.tum")
    rows = np.loadtxt("path.tum")
    assert rows[:, 0] == pytest.approx(np.arange(50) / 25)
    for frame, row in zip(frames * 2, rows):
        assert row[1:] * [1000, 1000, 1000, 1, 1, 1, 1] == pytest.approx(numbers_of(frame),
                                                                         abs=0.002)


def test_tum_of_two_tags_names_the_remedy():
    Path("old.tum").write_text("precious")
    words = "detect", "test:n-tags=2,num-buffers=2", *SIZE, "--format", "tum"
    assert "--ids" in run(*words, "-o", "old.tum", status=1).stderr
    assert Path("old.tum").read_text() == "precious"
    assert len(run(*words, "--ids", 1).stdout.splitlines()) == 2


def test_a_late_second_tag_costs_no_frames(video):
    Path("old.tum").write_text("precious")
    done = run("detect", video, "test:n-tags=2,num-buffers=2", *SIZE, "-o", "old.tum",
               "--overlay", "out.webm", status=1)
    assert "--ids" in done.stderr and "25 frames" in done.stderr
    assert np.loadtxt("old.tum")[:, 0] == pytest.approx(np.arange(25) / 25)
    assert len(detect("out.webm")) == 25


@contextmanager
def helper(*words):
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def bound_addresses(process, kind):
    """The local addresses of the process's sockets of one kind, as the kernel writes them."""
    held = {str(link.readlink()) for link in Path(f"/proc/{process.pid}/fd").iterdir()
            if link.exists()}
    tables = Path(f"/proc/{process.pid}/net").glob(f"{kind}*")
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return {row[1].split(":")[0] for row in rows if f"socket:[{row[9]}]" in held}


def test_osc_reaches_oscdump_at_the_pace_of_the_recording(video):
    port = free_udp_port()
    with helper("oscdump", "-L", port) as receiver:
        wait_for(lambda: bound_addresses(receiver, "udp"))
        began = time.monotonic()
        frames = detect(video, *SIZE, "--send", f"osc://{LOOPBACK}:{port}")
        assert time.monotonic() - began > 0.95
        for frame in frames:
            _, address, types, *numbers = receiver.stdout.readline().split()
            assert (address, types) == ("/cylindertag/7", "fffffff")
            assert list(map(float, numbers)) == pytest.approx(numbers_of(frame), abs=0.001)


def test_osc_with_nobody_listening():
    with start("detect", SMALL, *SIZE, "--send", f"osc://:{free_udp_port()}") as command:
        for _ in range(20):
            assert parse(command.stdout.readline())
        assert bound_addresses(command, "udp") == {"0100007F"}


@contextmanager
def igtl_server(source, *words, query="", **options):
    with start("detect", source, *SIZE, "--send", f"igtl://:0{query}", *words,
               **options) as command:
        yield command, int(re.search(rf"{LOOPBACK}, port (\d+)", command.stderr.readline())[1])


@pytest.fixture(scope="session")
def receive_client(tmp_path_factory):
    """Debian ships the examples as source."""
    program = tmp_path_factory.mktemp("igtl") / "ReceiveClient"
    execute("g++", "-w", "-I/usr/include/openigtlink", IGTL_EXAMPLE, "-lOpenIGTLink", "-o", program)
    return program


def test_igtl_reaches_receive_client_that_comes_late(receive_client):
    with igtl_server(f"{SMALL},is-live=true") as (command, port):
        position = numbers_of(parse(command.stdout.readline())[0])[:3]
        assert bound_addresses(command, "tcp") == {"0100007F"}
        with helper("stdbuf", "-oL", receive_client, LOOPBACK, port) as client:
            while not select.select([client.stdout], [], [], 0)[0]:
                command.stdout.readline()
            # It prints the matrix only when the checksum is right.
            assert any("=====" in line for line in iter(client.stdout.readline, ""))
            matrix = [client.stdout.readline().split(",") for _ in range(3)]
    assert [float(row[3]) for row in matrix] == pytest.approx(position, abs=1)


def count_whole_messages(data):
    size = IGTL_HEADER + IGTL_TRANSFORM
    for at in range(0, len(data) - size + 1, size):
        version, kind, name = struct.unpack_from(">H12s20s", data, at)
        assert (version, kind.rstrip(b"\0"), name.rstrip(b"\0")) == (1, b"TRANSFORM",
                                                                     b"Tag3ToCamera")
    return len(data) // size


def test_igtl_clients_that_stop_reading_or_vanish_hold_up_nothing():
    with igtl_server(f"{SMALL},num-buffers=120") as (command, port):
        # The command waits for its standard output to be read, so the clients are in time.
        idle, vanishing = (socket.create_connection((LOOPBACK, port), PATIENCE) for _ in range(2))
        frames = [command.stdout.readline() for _ in range(40)]
        vanishing.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        vanishing.close()
        frames += command.stdout.readlines()
        assert (command.wait(PATIENCE), len(frames)) == (0, 120)
    with idle, idle.makefile("rb") as stream:
        assert count_whole_messages(stream.read()) > 10


def read_messages(connection):
    """The version, time and body of each, until the server closes."""
    with connection, connection.makefile("rb") as stream:
        while header := stream.read(IGTL_HEADER):
            version, stamp, size = struct.unpack(">H32xQQ8x", header)
            yield version, stamp / 2**32, stream.read(size)


def message(version, body):
    return struct.pack(">H12s20sQQQ", version, b"STATUS", b"", 0, len(body), 0) + body


@pytest.mark.parametrize("query", ["", "?version=2"])
def test_igtl_tells_clients_of_version_2_that_a_tag_is_lost(query):
    os.mkfifo("gate")
    blank = "test:width=320,height=240,n-tags=0,num-buffers=3"
    began = time.time()
    with igtl_server("gate", f"{SMALL},num-buffers=4", blank, query=query) as (command, port):
        silent, old, new = (socket.create_connection((LOOPBACK, port), PATIENCE) for _ in range(3))
        old.sendall(message(1, message(2, b"")))
        new.sendall(message(1, b"first") + message(2, b"as 3D Slicer does"))
        Image.new("L", (64, 64)).save("blank.png")
        Path("gate").write_bytes(Path("blank.png").read_bytes())
        assert len(command.communicate(timeout=PATIENCE)[0].splitlines()) == 8
    for client in silent, old, new:
        versions, stamps, bodies = zip(*read_messages(client))
        assert [began, *stamps] == sorted([began, *stamps]) and stamps[-1] < time.time()
        if query or client is new:
            assert versions == (2,) * 7
            assert [body.split(b"TransformStatus")[1] for body in bodies] == (
                [b"OK"] * 4 + [b"MISSING"] * 3)
        else:
            assert versions == (1,) * 4


def test_igtl_clients_beyond_the_limit_are_refused():
    """There are more of them than the command may have files."""
    with igtl_server(f"{SMALL},is-live=true", "-o", "out.jsonl", preexec_fn=lambda:
                     resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))) as (command, port):
        with ExitStack() as stack:
            clients = [stack.enter_context(socket.create_connection((LOOPBACK, port), PATIENCE))
                       for _ in range(300)]
            assert [bool(client.recv(1)) for client in clients] == [True] * 32 + [False] * 268

        def is_served():
            with socket.create_connection((LOOPBACK, port), PATIENCE) as client:
                return client.recv(1)
        wait_for(is_served)
        command.terminate()
        assert command.communicate(timeout=PATIENCE)[1].count("further ones are refused") == 1
    assert parse(Path("out.jsonl").read_text())


def test_port_in_use_is_named():
    with socket.create_server((LOOPBACK, 0)) as taken:
        address = f"igtl://{LOOPBACK}:{taken.getsockname()[1]}"
        refusal = run("detect", SMALL, *SIZE, "--send", address, status=1).stderr
    assert address in refusal and "in use" in refusal
