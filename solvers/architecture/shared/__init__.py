"""What all the building tools stand on: warp, statics, a mesh as unknowns, and the measuring of results."""
