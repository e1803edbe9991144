"""The camera that a sketch is drawn for. It need not be the one that the scene is rendered with."""

from typing import Any

import bpy


def is_orthographic(camera: Any) -> bool:
    return camera is not None and camera.type == "CAMERA" and camera.data.type == "ORTHO"


def own_camera(scene: Any) -> Any:
    """The camera that Set Up Sketch added, if it is still there."""
    camera = scene.meshwright_sketch.camera
    return camera if is_orthographic(camera) and scene in camera.users_scene else None


def sketch_camera(scene: Any) -> Any:
    """That camera, unless an orthographic one has been made the scene's since. Otherwise the scene's."""
    own = own_camera(scene)
    chosen_since = is_orthographic(scene.camera) and scene.camera.name != scene.meshwright_sketch.passed_over
    return scene.camera if own is None or chosen_since else own


def adopt(scene: Any, camera: Any) -> None:
    """Sketch through `camera`. It becomes the scene's only if the user has none."""
    if scene.camera is None or scene.camera == own_camera(scene):
        scene.camera = camera
    scene.meshwright_sketch.camera = camera
    scene.meshwright_sketch.passed_over = scene.camera.name


def viewing_camera(context: Any) -> Any:
    """The camera of this 3D View if it is orthographic, and otherwise the sketch's."""
    space = context.space_data
    shown = space.camera or context.scene.camera
    if space.region_3d.view_perspective == "CAMERA" and is_orthographic(shown):
        return shown
    return sketch_camera(context.scene)


def look_through(context: Any, camera: Any) -> None:
    """In this 3D View alone."""
    space = context.space_data
    if camera != context.scene.camera:
        space.use_local_camera = True  # first, or the next line would change the scene's camera
    space.camera = camera
    space.region_3d.view_perspective = "CAMERA"


def frame_camera(context: Any) -> None:
    context.view_layer.update()
    with context.temp_override(region=next(region for region in context.area.regions if region.type == "WINDOW")):
        if bpy.ops.view3d.view_center_camera.poll():
            bpy.ops.view3d.view_center_camera()
