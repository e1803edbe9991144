"""Draw each tool's before-and-after picture into `docs/images`: `python scripts/manual_pictures.py`."""

import architecture_pictures
import remesh_pictures
import sketch_pictures
import sobolev_pictures

import meshwright

if __name__ == "__main__":
    meshwright.register()
    for chapter in (remesh_pictures, architecture_pictures, sobolev_pictures, sketch_pictures):
        chapter.draw_all()
