"""The Meshwright tab of the 3D View's sidebar: layout only, a file per panel."""
