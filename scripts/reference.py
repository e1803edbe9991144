"""Write `docs/reference.md` from the operators: `python scripts/reference.py`."""

from pathlib import Path

import meshwright
from meshwright.addon.cli.command.tools import Option, Tool, commands, operators

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_HEAD = """# Reference

The operators in `bpy.ops.meshwright` that scripts can rely on, with their properties and [flags](command-line.md).
Angles are radians in a script, and degrees in a command or a recipe. `make docs` generates this page.
"""
_TYPES = {bool: "bool", int: "int", float: "float", str: "str"}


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
        lines += ["", "| Property | Flag | Type | Default | Meaning |", "|---|---|---|---|---|"]
    for name, option in tool.options.items():
        flag = f"`{option.flag}`" if command and name in command.options else ""
        choices = "".join(f"<br>`{choice}`: {text}" for choice, text in option.choices.items())
        default = option.default_text + "°" * option.is_angle
        lines.append(f"| `{name}` | {flag} | {_type(option)} | {default} | {option.rna.description}{choices} |")
    return "\n".join(lines)


def _type(option: Option) -> str:
    if option.choices:
        return "set of choices" if option.is_set else "choice"
    return f"{option.length} floats" if option.length else _TYPES[option.kind]


if __name__ == "__main__":
    meshwright.register()
    PAGE.write_text(page(), "utf-8")
