"""Scripts rely on these operators, properties and choices. Lines may be added to the list, and never taken away."""

from pathlib import Path

import bpy
import pytest

LINES = (Path(__file__).parents[1] / "public_names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition(":")[0])
def test_a_released_name_stays(addon, line):
    operator, _, words = line.partition(":")
    properties = getattr(bpy.ops.meshwright, operator).get_rna_type().properties
    for name, _, choices in (word.partition("=") for word in words.split()):
        assert name in properties
        if choices:
            assert set(choices.split("|")) <= {item.identifier for item in properties[name].enum_items}
