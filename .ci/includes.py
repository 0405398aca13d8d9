"""Fails when an include between folders of src/ and gst/ runs against the order of the build.

A folder may include from those that the meson.build files list before it. A folder's own files come
after its subfolders, and the public headers before everything. No circle fits such an order.
"""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

SUBDIR = re.compile(r"^\s*subdir\('([^']+)'\)", re.MULTILINE)
INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"')


def build_order(folder: Path) -> list[Path]:
    """A folder that is listed twice, as for a wheel, has its later place."""
    script = folder / "meson.build"
    order: list[Path] = []
    for name in SUBDIR.findall(script.read_text()) if script.exists() else []:
        inner = build_order(folder / name)
        order = [earlier for earlier in order if earlier not in inner] + inner
    return [*order, folder]


def faults(root: Path) -> Iterator[str]:
    place = {folder: index for index, folder in enumerate(build_order(root))}
    files = [file for top in ("src", "gst") for file in (root / top).rglob("*")]
    for file in sorted(file for file in files if file.suffix in (".c", ".h", ".inc")):
        if file.parent not in place:
            yield f"{file.relative_to(root)}: no meson.build lists its folder"
            continue
        for number, line in enumerate(file.read_text().splitlines(), 1):
            include = INCLUDE.match(line)
            if not include:
                continue
            bases = file.parent, root / "src", root
            candidates = [(base / include[1]).resolve() for base in bases]
            folder = next((header.parent for header in candidates if header.exists()), None)
            if folder and place.get(folder, len(place)) > place[file.parent]:
                yield (f"{file.relative_to(root)}:{number}: includes {include[1]}, whose folder is "
                       "built later")


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]).resolve())) or None)
