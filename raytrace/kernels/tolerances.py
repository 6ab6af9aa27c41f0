"""Every geometric tolerance, in metres unless it says otherwise."""

COINCIDENT = 1e-6
"""Walls this close to one line share a face, and slabs this close in height share a level."""

ON_SURFACE = 1e-10
"""An antenna this close to a surface is on it, so that a rule has to pick its side."""

STAND_OFF = 1e-7
"""The search keeps antennas at least this far from a surface."""

# The search moves both ends by a few nanometres in unrelated directions. No ray then meets a corner, a seam or a
# shadow boundary exactly, so each has one owner. Delays are corrected back to the true positions.
TRANSMITTER_SHIFT = (0.7390851e-8, 0.4142136e-8, 0.2718282e-8)
RECEIVER_SHIFT = (-0.3183099e-8, 0.8660254e-8, -0.5772157e-8)

SLIVER = 1e-11
"""Radians: a beam narrower than this is rounding noise."""

ROUNDING = 1e-11
"""Rounding noise in a distance along a ray."""

EDGE_CLEARANCE = 1e-5
"""A diffracted ray's visibility is tested from this far off its edge, on the side where it travels."""

LANE_CLEARANCE = 1e-4
"""Launched rays keep their float32 heights this far from slabs, so that none slips through a joint."""

SHORTEST_STEP = 1e-4
"""A launched ray does not stop for the side of a clutter zone that is this near to it, or to the next wall."""

OPAQUE = 1e-10
"""A surface whose amplitude transmission is below this at all angles stops rays."""

FAR = 1e7
"""Beyond any plan."""
