"""Add Example."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from ..addon.examples import scenes as examples
from ..addon.jobs.job_operator import JobOperator


class MESHWRIGHT_OT_add_example(JobOperator, bpy.types.Operator):
    """Open a new scene with a generated model to try a tool on. Your own scene stays as it is"""

    bl_idname = "meshwright.add_example"
    bl_label = "Add Example"
    command = "NEW"

    tool: EnumProperty(
        name="Tool",
        description="The tool to try",
        items=[(name, example.label, example.description) for name, example in examples.EXAMPLES.items()],
    )

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None

    def execute(self, context: Any) -> set[str]:
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        examples.add(context, examples.EXAMPLES[self.tool])
        return {"FINISHED"}
