#!/usr/bin/env python3
"""Runs the benchmarks that the manual names, and writes their tables into it.

A page names one between two comments, with its path under build/tests, or a script under tests:

    <!-- measured: benchmark/bench-accuracy tutorial -->
    <!-- end -->
"""
import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^(<!-- measured: (.+) -->\n)(?:\|.*\n|\n)*(?=<!-- end -->$)", re.MULTILINE)


def measure(command: str) -> str | None:
    """Returns the Markdown tables that a benchmark prints."""
    print(command, file=sys.stderr)
    program, *arguments = command.split()
    environment = {"CTAG_SHARED_DATA": str(ROOT.parent / "shared/data"), **os.environ,
                   "GST_PLUGIN_PATH": str(ROOT / "build/gst"),
                   "CTAG_COMMAND": str(ROOT / "build/src/cli/cylindertag")}
    folder = ROOT / ("tests" if program.endswith(".py") else "build/tests")
    done = subprocess.run([folder / program, *arguments], cwd=ROOT, env=environment,
                          stdout=subprocess.PIPE, text=True, check=False)
    # In a GLib test, newer versions print each line as a TAP comment.
    tables = re.findall(r"(?:^\|.*\n)+", done.stdout.replace("\n# ", "\n"), re.MULTILINE)
    if done.returncode == 0 and tables:
        return "\n" + "\n".join(tables) + "\n"
    print(f"{done.stdout}{command}: exit status {done.returncode} and {len(tables)} tables; "
          "its old figures stay", file=sys.stderr)
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description="Writes the manual's measured tables.")
    parser.add_argument("words", nargs="*", help="run only benchmarks whose command has one")
    parser.add_argument("-j", type=int, default=1, help="how many at once, which spoils times")
    options = parser.parse_args()
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    pages = [page for page in pages if "<!-- measured:" in page.read_text()]
    commands = []
    for page in pages:
        text = page.read_text()
        blocks = BLOCK.findall(text)
        if len(blocks) != text.count("<!-- measured:"):
            sys.exit(f"{page}: only tables may stand between <!-- measured: --> and <!-- end -->")
        commands += [command for _, command in blocks if command not in commands and
                     any(word in command for word in options.words or [""])]
    if not commands:
        sys.exit("No page names such a benchmark.")
    has_failed = False
    with ThreadPoolExecutor(options.j) as pool:
        for command, tables in zip(commands, pool.map(measure, commands)):
            has_failed |= tables is None
            for page in pages if tables else []:
                page.write_text(BLOCK.sub(
                    lambda block: f"{block[1]}{tables}" if block[2] == command else block[0],
                    page.read_text()))
    return has_failed


if __name__ == "__main__":
    sys.exit(main())
