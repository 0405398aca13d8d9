"""Lists what a build offers to programs, one fact a line. promises.txt is the last release's list.

After a release: facts.py SOURCE BUILD > promises.txt, with GST_PLUGIN_PATH=BUILD/gst.
"""
import dataclasses
import enum
import importlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GObject, Gst  # noqa: E402

Gst.init(None)
FILES = Path(__file__).resolve().parent / "files"
# The test source's properties, and the detector's.
ONE_TAG = "n-tags=1 num-buffers=1"
TOOL = "n-tags=3 first-id=3 spacing=70 diameter=20 num-buffers=1"
AS_BODY = ["diameter=20", f"model={FILES}/linked.model", "bodies=3+4", "reference=5"]
MEASURED = [(ONE_TAG, ["diameter=30"]), (ONE_TAG, []), (TOOL, AS_BODY)]
LEARNT = ("n-tags=1 motion=hand num-buffers=120 fov=70 readout-time=20 print-scale=0.9",
          ["diameter=30"])
WARNED = [(ONE_TAG, ["diameter=0.03"]), (ONE_TAG, ["roi=5000,0,10,10"])]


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
        for number, choice in spec.value_type.pytype.__enum_values__.items():
            yield f"choice {name} {choice.value_nick} {number}"
    if spec.value_type.is_a(GObject.TYPE_FLAGS):
        for number, choice in spec.value_type.pytype.__flags_values__.items():
            yield f"choice {name} {choice.first_value_nick} {number}"


def spell(value):
    if isinstance(value, Gst.Structure):
        return value.get_name()
    return int(value) if isinstance(value, GObject.GFlags) else getattr(value, "value_nick", value)


def elements(source, build):
    for factory in sorted(Gst.Registry.get().get_feature_list_by_plugin("cylindertag"),
                          key=Gst.Object.get_name):
        element = factory.create()
        for spec in element.list_properties():
            if spec.owner_type == element.__gtype__ or spec.name == "qos":
                yield from property_facts(f"{factory.name} {spec.name}", spec,
                                          spell(element.get_property(spec.name)))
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
        for item in value or [None]:
            yield from json_fields(f"{path}[{'' if isinstance(item, dict) else len(value)}]", item)
    else:
        kinds = {bool: "boolean", int: "number", float: "number", str: "string"}
        yield f"json {path} {kinds.get(type(value), 'null')}"


def results(source, build):
    for scene, settings in MEASURED:
        words = ["detect", "test:" + scene.replace(" ", ","), *("--" + word for word in settings)]
        yield from json_fields("", json.loads(command(build, *words)))
        header = command(build, *words, "--format=csv").splitlines()[0]
        yield from (f"csv {index} {name}" for index, name in enumerate(header.split(",")))


def structure_fields(path, structure):
    path = f"{path}<{structure.get_name()}>"
    for name in map(structure.nth_field_name, range(structure.n_fields())):
        kind = structure.get_field_type(name).name
        value = structure.get_value(name)
        if kind == "GstValueArray":
            items = value.array
            value = items[0] if items else None
            kind += " of structures" if isinstance(value, Gst.Structure) else f" {len(items)}"
        yield f"message {path}.{name} {kind}"
        if isinstance(value, Gst.Structure):
            yield from structure_fields(f"{path}.{name}", value)


def messages(source, build):
    for scene, settings in *MEASURED, LEARNT, *WARNED:
        pipeline = Gst.parse_launchv(["cylindertagtestsrc", *scene.split(), "!",
                                      "cylindertagdetect", *settings, "!", "fakesink"])
        pipeline.set_state(Gst.State.PLAYING)
        while (message := pipeline.get_bus().timed_pop(60 * Gst.SECOND)).type not in (
                Gst.MessageType.EOS, Gst.MessageType.ERROR):
            if message.type == Gst.MessageType.ELEMENT:
                yield from structure_fields("element", message.get_structure())
            elif message.type == Gst.MessageType.WARNING:
                warning = message.get_structure()
                details = warning.get_value("details")
                yield f"message warning<{details.get_name()}>"
                yield from structure_fields("warning", details)
        pipeline.set_state(Gst.State.NULL)


def parameters(name, function):
    """A keyword may move among the others; a positional parameter may not."""
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else index
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"parameter {name} {place} {parameter.name}{default}"


def class_facts(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"constant {name}.{member.name} {member.value}" for member in kind)
        return
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    yield from (f"attribute {name}.{field.name}" for field in fields if field.name[0] != "_")
    for key, member in vars(kind).items():
        if isinstance(member, property):
            yield f"attribute {name}.{key}"
            if member.fset:
                yield f"settable {name}.{key}"
        elif key[0] != "_" and callable(member) or key in ("__len__", "__iter__", "__getitem__"):
            yield from parameters(f"{name}.{key}", getattr(kind, key))
    if name in ("Camera", "Detector"):  # programs make only these
        yield from parameters(name, kind)


def python(source, build):
    sys.path.insert(0, str(build / "src/python"))
    module = importlib.import_module("cylindertag")
    for name in module.__all__:
        yield f"name {name}"
        if inspect.isclass(getattr(module, name)):
            yield from class_facts(name, getattr(module, name))


KINDS = {lister.__name__: lister
         for lister in (functions, elements, flags, results, messages, python)}

if __name__ == "__main__":
    for kind, lister in KINDS.items():
        print(f"[{kind}]", *dict.fromkeys(lister(*map(Path, sys.argv[1:]))), sep="\n")
