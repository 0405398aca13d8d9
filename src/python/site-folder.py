"""Prints the folder under a prefix from which this Python imports, relative to the prefix.

Meson's own answer for /usr/local on Debian is a folder that Python does not search.
"""
import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
usual = prefix / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
searched = [Path(folder) for folder in site.getsitepackages()]
inside = [folder for folder in searched if folder.parents[1].parent == prefix]
print((inside + [usual])[0].relative_to(prefix))
