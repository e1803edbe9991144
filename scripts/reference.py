"""Write `docs/reference.md` from the operators: `python scripts/reference.py`."""

from pathlib import Path

import meshwright
from meshwright.addon.cli.command.tools import Option, Tool, commands, operators

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_HEAD = """# Reference

The operators in `bpy.ops.meshwright` that scripts can rely on, with their properties and [flags](command-line.md).
The label is the setting's name in the sidebar. A scene unit is a metre unless the scene's unit scale says otherwise,
and lengths are measured in the world. `make docs` generates this page.
"""
_TYPES = {bool: "bool", int: "int", float: "float", str: "str"}
_BLENDER_UNITS = {
    "LENGTH": "scene units",
    "AREA": "scene units²",
    "VOLUME": "scene units³",
    "ROTATION": "radians; degrees as a flag",
    "PERCENTAGE": "%",
    "PIXEL": "pixels",
    "FACTOR": "0 to 1",
}
_SPELLED_UNITS = {  # the longer wording first
    "kilonewtons per square metre": "kN/m²",
    "kilonewtons per metre": "kN/m",
    "kilonewtons": "kN",
    "millimetres": "mm",
    "pascals": "Pa",
    "kilograms per cubic metre": "kg/m³",
    "metres per second squared": "m/s²",
    "per second": "1/s",
}
_BY_NAME = {
    "location": "scene units",
    "target": "scene units",
    "mean_curvature": "1/scene unit",
    "frame_start": "frame",
    "frame_end": "frame",
    "seed": "none",
    "index": "none",
}


def documented() -> list[Tool]:
    """The others belong to the sidebar's buttons and the pointer, and may change."""
    return [tool for tool in operators().values() if tool.command or tool.name == "live"]


def page() -> str:
    """Meshwright must be registered."""
    listed = sorted(documented(), key=lambda tool: not tool.has_panel)
    index, flagged = " · ".join(f"[{tool.name}](#{tool.name})" for tool in listed), commands()
    return "\n".join([_HEAD, index, *(_section(tool, flagged.get(tool.name)) for tool in listed)]) + "\n"


def _section(tool: Tool, command: Tool | None) -> str:
    lines = ["", f"## {tool.name}", "", f"{tool.description}." + ("" if command else " It is not a command.")]
    if tool.options:
        lines += ["", "| Property | Label | Flag | Type | Default | Unit | Meaning |", "|---" * 7 + "|"]
    for name, option in tool.options.items():
        flag = f"`{option.flag}`" if command and name in command.options else ""
        choices = "".join(f"<br>`{choice}`: {text}" for choice, text in option.choices.items())
        default = option.default_text + "°" * option.is_angle
        meaning = option.rna.description + choices
        cells = [f"`{name}`", option.rna.name, flag, _type(option), default, unit(option), meaning]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def unit(option: Option) -> str:
    """Of a number. Blender knows only some units; the descriptions spell out the others."""
    if option.kind not in (int, float):
        return ""
    known = _BLENDER_UNITS.get(option.rna.unit) or _BLENDER_UNITS.get(option.rna.subtype) or _BY_NAME.get(option.name)
    spelled = (symbol for words, symbol in _SPELLED_UNITS.items() if words in option.rna.description)
    return known or next(spelled, "count" if option.kind is int else "ratio")


def _type(option: Option) -> str:
    if option.choices:
        return "set of choices" if option.is_set else "choice"
    return f"{option.length} floats" if option.length else _TYPES[option.kind]


if __name__ == "__main__":
    meshwright.register()
    PAGE.write_text(page(), "utf-8")
