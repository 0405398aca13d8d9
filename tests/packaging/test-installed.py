"""What `meson install` gives an application: headers, pkg-config files and libraries.

Arguments: meson, the build folder, the source folder, the prefix and the library folder.
"""
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

MESON, BUILD, SOURCE, PREFIX, LIBDIR = sys.argv[1:6]
PACKAGES = {"cylindertag": "cylindertag", "gstreamer-cylindertag-1.0": "gst/cylindertag"}
LIBRARIES = {"libcylindertag.so": "cylindertag", "libgstcylindertag-1.0.so": "gst/cylindertag"}

APPLICATION = """
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <iostream>

int main()
{
  gst_init(nullptr, nullptr);
  GstElement *pipeline = gst_parse_launch(
      "cylindertagtestsrc n-tags=1 first-id=9 ! cylindertagdetect diameter=30 ! appsink name=sink",
      nullptr);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  GstSample *sample;
  g_signal_emit_by_name(gst_bin_get_by_name(GST_BIN(pipeline), "sink"), "pull-sample", &sample);
  GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(gst_sample_get_buffer(sample));
  g_autoptr(CtagResult) result = ctag_result_ref(meta->result);
  std::cout << ctag_result_get_tag(result, 0)->id << ' ' << meta->is_truth;
  gst_element_set_state(pipeline, GST_STATE_NULL);
}
"""


def run(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def exported(library):
    return set(re.findall(r" [A-Z] (\w+)", run("nm", "--dynamic", "--defined-only", library)))


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.root = Path(folder.name)
        run(*shlex.split(MESON), "install", "-C", BUILD, "--no-rebuild", "--destdir", cls.root)
        cls.prefix = cls.root / PREFIX.lstrip("/")
        cls.libdir = cls.root / str(Path(PREFIX, LIBDIR)).lstrip("/")
        for file in (cls.libdir / "pkgconfig").iterdir():
            file.write_text(file.read_text().replace(f"prefix={PREFIX}", f"prefix={cls.prefix}"))

    def flags(self, package):
        search = f"{self.libdir}/pkgconfig:{os.environ.get('PKG_CONFIG_PATH', '')}"
        return shlex.split(run("pkg-config", "--cflags", "--libs", package,
                               env=os.environ | {"PKG_CONFIG_PATH": search}))

    def headers(self, folder):
        return sorted((self.prefix / "include" / folder).glob("*.h"))

    def declared(self, folder):
        text = "".join(header.read_text() for header in self.headers(folder))
        return set(re.findall(r"^CTAG_API[^(]*?(\w+)\(", text, re.MULTILINE))

    def compile_cplusplus(self, source, package, *options):
        if not shutil.which("c++"):
            self.skipTest("there is no C++ compiler")
        run("c++", "-std=c++11", "-Wall", "-Wextra", "-Werror", "-x", "c++", "-", *options,
            *self.flags(package), input=source, cwd=self.root)

    def test_every_public_header_is_installed(self):
        def listing(root):
            return {path.relative_to(root) for path in root.rglob("*.h")}
        self.assertEqual(listing(self.prefix / "include"), listing(Path(SOURCE, "include")))

    def test_each_header_stands_alone(self):
        for package, folder in PACKAGES.items():
            for header in self.headers(folder):
                run("cc", "-std=c11", "-Wall", "-Werror", "-fsyntax-only", "-x", "c", "-",
                    *self.flags(package), input=f"#include <{folder}/{header.name}>\n")

    def test_sonames_are_versioned(self):
        for name in LIBRARIES:
            entries = run("readelf", "-d", self.libdir / name, env=os.environ | {"LC_ALL": "C"})
            self.assertIn(f"soname: [{name}.0]", entries)

    def test_exactly_the_public_functions_are_exported(self):
        for name, folder in LIBRARIES.items():
            self.assertEqual(exported(self.libdir / name), self.declared(folder))
        self.assertEqual(exported(self.libdir / "gstreamer-1.0" / "libgstcylindertag.so"),
                         {"gst_plugin_cylindertag_get_desc", "gst_plugin_cylindertag_register"})

    def test_library_needs_no_gstreamer(self):
        self.assertNotIn("libgst", run("readelf", "-d", self.libdir / "libcylindertag.so"))

    def test_every_library_function_links_from_cplusplus(self):
        table = ", ".join(f"(GCallback){name}" for name in self.declared("cylindertag"))
        self.compile_cplusplus("#include <cylindertag/cylindertag.h>\n"
                               f"GCallback all[] = {{{table}}};\nint main() {{}}\n", "cylindertag")

    def test_cplusplus_application_reads_a_tag(self):
        self.compile_cplusplus(APPLICATION, "gstreamer-cylindertag-1.0", "-o", "application")
        installed = {"LD_LIBRARY_PATH": str(self.libdir),
                     "GST_PLUGIN_PATH": f"{self.libdir}/gstreamer-1.0",
                     "GST_REGISTRY": f"{self.root}/registry.bin"}
        self.assertEqual(run(self.root / "application", env=os.environ | installed), "9 0")


unittest.main(argv=sys.argv[:1])
