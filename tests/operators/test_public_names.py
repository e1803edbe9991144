"""Scripts rely on these names. Lines may be added to the lists, and never taken away."""

import re
from pathlib import Path

import bpy
import pytest
import reference

import meshwright
from meshwright.addon.cli import entry as cli
from meshwright.addon.cli.batch import recipe
from meshwright.addon.cli.command import tools

LINES = (Path(__file__).parents[1] / "public_names.txt").read_text().splitlines()
COMMANDS = (Path(__file__).parents[1] / "public_commands.txt").read_text().splitlines()


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition(":")[0])
def test_a_released_name_stays(addon, line):
    operator, _, words = line.partition(":")
    properties = getattr(bpy.ops.meshwright, operator).get_rna_type().properties
    for name, _, choices in (word.partition("=") for word in words.split()):
        assert name in properties
        if choices:
            assert set(choices.split("|")) <= {item.identifier for item in properties[name].enum_items}


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.partition(":")[0])
def test_a_released_command_keeps_its_flags(addon, line, capsys):
    command, _, flags = line.partition(":")
    assert cli.run([command, "--help"]) == 0
    assert set(flags.split()) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


def test_released_functions_and_recipe_keys_stay():
    assert all(map(callable, (meshwright.register, meshwright.unregister, meshwright.report)))
    assert {"format_version", "pattern", "format", "up", "unit_scale", "timeout", "step"} <= set(recipe.KEYS)


def test_every_name_in_the_reference_is_listed(addon):
    listed = {line.partition(":")[0]: set(re.findall(r"\w+", line)) for line in LINES}
    for tool in reference.documented():
        choices = {choice for option in tool.options.values() for choice in option.choices}
        assert {*tool.options, *choices} <= listed[tool.name]
    assert set(tools.commands()) < {line.partition(":")[0] for line in COMMANDS}
