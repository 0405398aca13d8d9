"""What is committed works outside the checkout: from a tarball, as a subproject, and with pip."""
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from helpers import BUILD, SOURCE, execute, ids, parse

pytestmark = pytest.mark.skipif(not (SOURCE / ".git").exists(), reason="this is no git checkout")

# Optimising would take most of the time, and show nothing about packaging.
QUICK = "-Dbuildtype=plain"
SCENE = "cylindertagtestsrc n-tags=1 first-id=5 num-buffers=2"


@pytest.fixture(autouse=True)
def without_the_build_tree(monkeypatch, tmp_path):
    for name in "GST_PLUGIN_PATH", "GI_TYPELIB_PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "G_DEBUG":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("GST_REGISTRY", str(tmp_path / "registry.bin"))


def meson(*words):
    execute("meson", *words, timeout=None)


def assert_command_finds_poses(command):
    frames = parse(execute(command, "detect", "test:n-tags=2,num-buffers=2", "--diameter", 30,
                           "--require", "pose", "--overlay", "out.webm").stdout)
    assert [ids(frame) for frame in frames] == [[0, 1]] * 2


def assert_module_finds_a_pose(python):
    execute("gst-launch-1.0", f"--gst-plugin-path={BUILD}/gst", *SCENE.split(), "!",
            "video/x-raw,format=GRAY8", "!", "filesink", "location=frames")
    script = ("import cylindertag, numpy\n"
              "frame = numpy.fromfile('frames', 'u1').reshape(2, 720, 1280)[0]\n"
              "for tag in cylindertag.Detector(diameter=30).detect(frame):\n"
              "    print(tag.id, tag.pose.position[2] > 0)")
    assert execute(python, "-c", script).stdout == "5 True\n"


def test_install_from_tarball(tmp_path, monkeypatch):
    execute("git", "clone", "--quiet", SOURCE, "clone")
    meson("setup", "clone/build", "clone", "-Dtests=disabled")
    meson("dist", "-C", "clone/build", "--no-tests")
    shutil.unpack_archive(next(Path("clone/build/meson-dist").glob("*.tar.xz")), "release")
    prefix = tmp_path / "some prefix"
    meson("setup", "build", next(Path("release").iterdir()), QUICK, "-Dtests=disabled",
          "--prefix", prefix)
    meson("install", "-C", "build")
    for folder in "clone", "release", "build":
        shutil.rmtree(folder)

    assert_command_finds_poses(prefix / "bin/cylindertag")
    assert (prefix / "share/man/man1/cylindertag.1").is_file()

    libdir = next(prefix.rglob("libcylindertag.so.0")).parent
    with monkeypatch.context() as installed:
        installed.setenv("GST_PLUGIN_PATH", str(libdir / "gstreamer-1.0"))
        execute("gst-launch-1.0", *SCENE.split(), "!", "cylindertagdetect", "diameter=30",
                "results-location=out.jsonl", "!", "fakesink")
        assert all(frame["tags"][0]["pose"] for frame in parse(Path("out.jsonl").read_text()))

        installed.setenv("PKG_CONFIG_PATH", str(libdir / "pkgconfig"))
        installed.setenv("LD_LIBRARY_PATH", str(libdir))
        installed.setenv("GI_TYPELIB_PATH", str(libdir / "girepository-1.0"))
        flags = execute("pkg-config", "--cflags", "--libs", "gstreamer-cylindertag-1.0").stdout
        execute("cc", shutil.copy(SOURCE / "examples/application.c", "."), *shlex.split(flags))
        for program in "./a.out", shutil.copy(SOURCE / "examples/application.py", "."):
            assert execute(program, SCENE).stdout.count("message: tag 5 at") == 2

    assert_command_finds_poses(prefix.rename("moved") / "bin/cylindertag")
    monkeypatch.setenv("PYTHONPATH", str(next(Path("moved").rglob("py.typed")).parents[1]))
    assert_module_finds_a_pose(sys.executable)


@pytest.mark.parametrize("address", ["./clone", f"git+{SOURCE.as_uri()}"], ids=["folder", "URL"])
def test_pip(address):
    execute("git", "clone", "--quiet", SOURCE, "clone")
    execute(sys.executable, "-m", "venv", "--system-site-packages", "venv", timeout=None)
    execute("venv/bin/pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir",
            "--config-settings=setup-args=-Doptimization=0", address, timeout=None)
    shutil.rmtree("clone")
    assert_module_finds_a_pose("venv/bin/python")


def test_subproject():
    os.makedirs("app/subprojects")
    revision = execute("git", "-C", SOURCE, "rev-parse", "HEAD").stdout
    Path("app/subprojects/cylindertag.wrap").write_text(
        f"[wrap-git]\nurl = {SOURCE.as_uri()}\nrevision = {revision}\n"
        "[provide]\ndependency_names = cylindertag, gstreamer-cylindertag-1.0\n")
    Path("app/meson.build").write_text(
        "project('app', 'c')\n"
        "executable('app', 'application.c', dependencies: dependency('gstreamer-cylindertag-1.0'))")
    shutil.copy(SOURCE / "examples/application.c", "app")
    meson("setup", "build", "app", QUICK, "--force-fallback-for=cylindertag",
          "-Dcylindertag:introspection=disabled")
    meson("compile", "-C", "build")

    poses = execute("meson", "devenv", "-C", "build", "./app", SCENE).stdout
    assert poses.count("message: tag 5 at") == 2
    assert_command_finds_poses("build/subprojects/cylindertag/src/cli/cylindertag")
