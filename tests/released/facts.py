"""Lists what a build offers to programs, one fact a line. promises.txt is that list for 0.1.0.

After a release: facts.py SOURCE BUILD > promises.txt, with GST_PLUGIN_PATH=BUILD/gst.
"""
import json
import re
import subprocess
import sys
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GObject, Gst  # noqa: E402

Gst.init(None)
SCENE = "test:n-tags=1,num-buffers=1"
PIPELINE = "cylindertagtestsrc n-tags=1 num-buffers=1 ! cylindertagdetect {} ! fakesink"


def output(*words):
    return subprocess.run(words, check=True, text=True, capture_output=True).stdout


def command(build, *words):
    return output(build / "src/cli/cylindertag", *words)


def functions(source, build):
    """Each function that is declared and exported, without the names of its parameters."""
    symbols = output("nm", "--dynamic", "--defined-only", build / "src/libcylindertag.so",
                     build / "include/libgstcylindertag-1.0.so").split()
    for header in sorted((source / "include").rglob("*.h")):
        for declared in re.findall(r"^CTAG_API ([^;]*);", header.read_text(), re.MULTILINE):
            declared = " ".join(declared.split()).replace("( ", "(")
            if re.search(r"(\w+)\(", declared)[1] in symbols:
                yield "function " + re.sub(r"(?:(?<=\w) |(?<=\*))\w+(?=[\[,)])", "", declared)


def property_facts(name, spec, default):
    yield f"property {name} {spec.value_type.name} {default}"
    if spec.flags & Gst.PARAM_MUTABLE_PLAYING:
        yield f"changes-while-playing {name}"
    if hasattr(spec, "minimum"):
        yield f"range {name} {spec.minimum} {spec.maximum}"
    if spec.value_type.is_a(GObject.TYPE_ENUM):
        for number, choice in spec.enum_class.__enum_values__.items():
            yield f"choice {name} {choice.value_nick} {number}"


def elements(source, build):
    for factory in sorted(Gst.Registry.get().get_feature_list_by_plugin("cylindertag"),
                          key=Gst.Object.get_name):
        element = factory.create()
        for spec in element.list_properties():
            if spec.owner_type == element.__gtype__ or spec.name == "qos":
                value = element.get_property(spec.name)
                yield from property_facts(f"{factory.name} {spec.name}", spec,
                                          getattr(value, "value_nick", value))
        for pad in element.pads:
            listed = re.search(r"format=\(string\)(\{.*?\}|\w+)",
                               pad.get_pad_template_caps().to_string())
            formats = re.findall(r"\w+", listed[1].replace("(string)", "")) if listed else []
            yield from (f"format {factory.name} {pad.name} {name}" for name in formats)


def flags(source, build):
    for name in re.findall(r"^  ([a-z]+)  ", command(build, "--help"), re.MULTILINE):
        listed = command(build, name, "--help") if name != "help" else ""
        for short, long, takes in re.findall(r"^  (?:(-\w), )?(--[\w-]+)(=?)", listed, re.M):
            yield f"flag {name} {long}{takes}"
            if short:
                yield f"flag {name} {short} {long}"


def json_fields(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from json_fields(f"{path}.{key}", item)
    elif isinstance(value, list):
        length = "" if isinstance(value[0], dict) else len(value)
        yield from json_fields(f"{path}[{length}]", value[0])
    else:
        kinds = {bool: "boolean", int: "number", float: "number", str: "string"}
        yield f"json {path} {kinds.get(type(value), 'null')}"


def results(source, build):
    for size in ("--diameter=30",), ():
        yield from json_fields("", json.loads(command(build, "detect", SCENE, *size)))
    header = command(build, "detect", SCENE, "--format=csv").splitlines()[0]
    yield from (f"csv {index} {name}" for index, name in enumerate(header.split(",")))


def structure_fields(path, structure):
    path = f"{path}<{structure.get_name()}>"
    for name in map(structure.nth_field_name, range(structure.n_fields())):
        kind = structure.get_field_type(name).name
        value = structure.get_value(name)
        if kind == "GstValueArray":
            items = value.array
            value = items[0]
            kind += " of structures" if isinstance(value, Gst.Structure) else f" {len(items)}"
        yield f"message {path}.{name} {kind}"
        if isinstance(value, Gst.Structure):
            yield from structure_fields(f"{path}.{name}", value)


def messages(source, build):
    for properties in "diameter=30", "":
        pipeline = Gst.parse_launch(PIPELINE.format(properties))
        pipeline.set_state(Gst.State.PLAYING)
        while (message := pipeline.get_bus().timed_pop(60 * Gst.SECOND)).type not in (
                Gst.MessageType.EOS, Gst.MessageType.ERROR):
            if message.type == Gst.MessageType.ELEMENT:
                yield from structure_fields("element", message.get_structure())
            elif message.type == Gst.MessageType.WARNING:
                warning = message.get_structure()
                yield from structure_fields("warning", warning.get_value("details"))
        pipeline.set_state(Gst.State.NULL)


KINDS = {lister.__name__: lister for lister in (functions, elements, flags, results, messages)}

if __name__ == "__main__":
    for kind, lister in KINDS.items():
        print(f"[{kind}]", *dict.fromkeys(lister(*map(Path, sys.argv[1:]))), sep="\n")
