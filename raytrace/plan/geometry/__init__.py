"""Making walls traceable: snapping, merging, centre lines, junctions and footprints."""
