#!/usr/bin/python3
"""Takes tags from a pipeline in both ways: as messages on the bus, and as metadata on buffers.

    application.py "v4l2src ! decodebin" 30
"""
import sys

import gi

gi.require_versions({"Gst": "1.0", "GstCylinderTag": "1.0"})
from gi.repository import Gst, GstCylinderTag  # noqa: E402


def say(line: str) -> None:
    """One write for a line, since two threads print."""
    sys.stdout.write(line + "\n")


def print_message(message: Gst.Structure) -> None:
    for tag in message["tags"]:
        if tag.has_field("pose"):
            x, y, z = tag["pose"]["position"]
            say(f"message: tag {tag['id']} at {x:.2f} {y:.2f} {z:.2f} mm")


def print_metadata(pad: Gst.Pad, info: Gst.PadProbeInfo) -> Gst.PadProbeReturn:
    meta = GstCylinderTag.buffer_get_cylinder_tag_meta(info.get_buffer())
    result = meta.result if meta else None
    if result:
        for tag in map(result.get_tag, range(result.get_n_tags())):
            x, y = tag.center.x, tag.center.y
            say(f"metadata: tag {tag.id} at {x:.2f} {y:.2f} px with {tag.n_columns} columns")
    return Gst.PadProbeReturn.OK


def main(source: str = "cylindertagtestsrc num-buffers=30", diameter: str = "30") -> None:
    Gst.init(None)
    pipeline = Gst.parse_launch(
        f"{source} ! videoconvert ! cylindertagdetect name=detector ! fakesink")
    detector = pipeline.get_by_name("detector")
    detector.props.diameter = float(diameter)
    detector.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, print_metadata)

    pipeline.set_state(Gst.State.PLAYING)
    try:
        while True:
            message = pipeline.get_bus().timed_pop(Gst.SECOND // 10)  # lets Ctrl-C through
            if message is None:
                continue
            if message.has_name("cylindertag"):
                print_message(message.get_structure())
            elif message.type == Gst.MessageType.ERROR:
                sys.exit(message.parse_error().gerror.message)
            elif message.type == Gst.MessageType.EOS:
                break
    finally:
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    main(*sys.argv[1:])
