"""The operators that are commands, and their properties as options.

An operator's class says in `command` how it runs without a window:

    "OBJECTS"   on each object of the file in turn
    "FILES"     the same, and it writes its own files, to `filepath`
    "SCENE"     once, with the strokes selected
    "NEW"       once, without an input file
    None        not at all, since it needs a pointer
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ...formats.kinds import FORMATS

OBJECT_PROPERTIES = ("reference", "glide_object", "flow_guides", "loop_guides")  # A file may stand for these.
_OTHER_FLAGS = {"group": "--handle-group"}  # --group makes a group.
_KINDS = {"BOOLEAN": bool, "INT": int, "FLOAT": float, "STRING": str, "ENUM": str}
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass
class Option:
    """A property as a command or a recipe gives it. Angles are degrees."""

    rna: Any

    @property
    def name(self) -> str:
        return self.rna.identifier

    @property
    def flag(self) -> str:
        return _OTHER_FLAGS.get(self.name, "--" + self.name.replace("_", "-"))

    @property
    def kind(self) -> type:
        return _KINDS[self.rna.type]

    @property
    def choices(self) -> dict[str, str]:
        """What each of them means."""
        return {item.identifier: item.description for item in self.rna.enum_items} if self.rna.type == "ENUM" else {}

    @property
    def is_set(self) -> bool:
        return self.rna.type == "ENUM" and self.rna.is_enum_flag

    @property
    def length(self) -> int:
        """Of a vector; zero for anything else."""
        return getattr(self.rna, "array_length", 0)

    @property
    def is_angle(self) -> bool:
        return self.rna.unit == "ROTATION"

    @property
    def default_text(self) -> str:
        if self.is_set:
            return " ".join(sorted(self.rna.default_flag)) or "none"
        if self.kind is bool:
            return "on" if self.rna.default else "off"
        if self.kind is str:
            return self.rna.default or "none"
        values = self.rna.default_array if self.length else [self.rna.default]
        return " ".join(f"{math.degrees(value) if self.is_angle else value:.5g}" for value in values)

    def convert(self, value: Any, folder: Path) -> Any:
        """The operator's value, with paths starting at `folder`. Raises ValueError with what to give instead."""
        if not (self.is_set or self.length):
            return self.convert_one(value, folder)
        values = [value] if isinstance(value, str) else value
        if self.length and not (isinstance(values, list) and len(values) == self.length):
            raise ValueError(f"{value!r} is not a list of {self.length} numbers")
        if not isinstance(values, list):
            raise ValueError(f"{value!r} is not a list")
        return [self.convert_one(each, folder) for each in values]

    def convert_one(self, value: Any, folder: Path) -> Any:
        if type(value) is not self.kind and (type(value), self.kind) != (int, float):
            raise ValueError(f"{value!r} is not {_KIND_NAMES[self.kind]}")
        if self.choices:
            if value.upper() not in self.choices:
                raise ValueError(f"{value!r} is not one of {', '.join(self.choices)}")
            return value.upper()
        if self.kind is str:
            names_file = self.name in OBJECT_PROPERTIES and Path(value).suffix.lower()[1:] in FORMATS
            is_path = names_file or (self.rna.subtype == "FILE_PATH" and value)
            return str((folder / value).absolute()) if is_path else value
        if self.kind is bool:
            return value
        unit = math.radians(1) if self.is_angle else 1
        if not self.rna.hard_min <= value * unit <= self.rna.hard_max:  # Blender would clamp it in silence.
            raise ValueError(
                f"{value} is out of range: use {self.rna.soft_min / unit:g} to {self.rna.soft_max / unit:g}"
            )
        return value * unit


@dataclass
class Tool:
    name: str
    description: str
    command: str | None
    options: dict[str, Option]
    has_panel: bool
    takes_selection: bool
    object_types: tuple[str, ...]  # what it works on when no object is named
    source_types: tuple[str, ...]  # and when a file has none of those

    @property
    def works_on_objects(self) -> bool:
        return self.command in ("OBJECTS", "FILES")


def operators() -> dict[str, Tool]:
    """All of Meshwright's operators, commands or not."""
    found = {}
    for name in sorted(dir(bpy.ops.meshwright)):
        rna = getattr(bpy.ops.meshwright, name).get_rna_type()
        cls = bpy.types.Operator.bl_rna_get_subclass_py(rna.identifier)
        shown = [each for each in rna.properties if each.identifier != "rna_type" and not each.is_hidden]
        found[name] = Tool(
            name=name,
            description=rna.description,
            command=cls.command,
            options={each.identifier: Option(each) for each in shown},
            has_panel=hasattr(cls, "Settings"),
            takes_selection="EDIT" in getattr(cls, "modes", ()),
            object_types=getattr(cls, "object_types", ("MESH",)),
            source_types=getattr(cls, "source_types", ()),
        )
    return found


def commands() -> dict[str, Tool]:
    found = {name: tool for name, tool in operators().items() if tool.command}
    for tool in found.values():
        if tool.command == "FILES":  # OUT and --force stand for these.
            del tool.options["filepath"], tool.options["overwrite"]
    return found
