"""What any release offered is still there. Anything may be added."""
import json
import os
import re
from pathlib import Path

import pytest

import facts

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1]
BUILD = Path(os.environ["CTAG_COMMAND"]).parents[2]
PROMISES = {kind: lines.splitlines() for kind, lines in re.findall(
    r"^\[(\w+)\]\n(.*?)(?=^\[|\Z)", (HERE / "promises.txt").read_text(), re.M | re.S)}


def is_kept(promise, offered):
    """A range may have grown; every other fact must stand as it was."""
    if not promise.startswith("range "):
        return promise in offered
    name, least, most = promise.rsplit(" ", 2)
    ranges = [fact.split()[-2:] for fact in offered if fact.startswith(name + " ")]
    return any(float(low) <= float(least) and float(high) >= float(most) for low, high in ranges)


@pytest.mark.parametrize("kind", facts.KINDS)
def test_promises_are_kept(kind):
    offered = set(facts.KINDS[kind](SOURCE, BUILD))
    assert PROMISES[kind]
    assert [promise for promise in PROMISES[kind] if not is_kept(promise, offered)] == []


def test_a_range_may_only_grow():
    assert is_kept("range a b 0 10", {"range a b -1 20"})
    assert not is_kept("range a b 0 10", {"range a b 0 9", "range a bc 0 10"})


def test_released_print_is_read():
    """Also with the two flags that --help does not list."""
    frame = json.loads(facts.command(BUILD, "detect", HERE / "files/print.png", "--dictionary",
                                     HERE / "files/four.marker", "--tracking", "--no-mirrored"))
    assert [tag["id"] for tag in frame["tags"]] == [1, 2]
    assert frame["source"].endswith("print.png")


def test_released_print_for_thick_paper_is_read():
    """It was made for a diameter of 20 mm and paper of 0.1 mm, at 150 dpi."""
    [tag] = json.loads(facts.command(BUILD, "detect", HERE / "files/paper-print.png"))["tags"]
    assert (tag["id"], len(tag["columns"])) == (5, 12)
    top, bottom = (tag["columns"][0]["corners"][corner][1] for corner in (0, 5))
    assert (bottom - top) * 25.4 / 150 == pytest.approx(52.883, abs=0.02)


def test_released_linked_model_gives_a_body_its_pose():
    frame = json.loads(facts.command(BUILD, "detect", "test:" + facts.TOOL.replace(" ", ","),
                                     "--fov=60", *("--" + word for word in facts.AS_BODY)))
    [body] = frame["bodies"]
    assert (body["seen"], body["slipped"]) == ([3, 4], [])
    assert body["relative"]["position"] == pytest.approx([0, 0, -140], abs=2)
