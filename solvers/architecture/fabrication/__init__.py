"""What the workshop needs: schedules of panels, beams and nodes, and outlines to cut. All is in millimetres."""
