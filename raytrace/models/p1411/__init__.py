"""Recommendation ITU-R P.1411-3: short outdoor paths, building entry and multipath.

The tables are the Recommendation's own. Its equations were restored from other sources: (1) to (30) agree with
public implementations, and those in `UNCHECKED` could not be compared with any.
"""

from raytrace.models.p1411.measurements import (
    Normal,
    angular_spread_deg,
    building_entry_loss_db,
    components,
    cross_polar_discrimination_db,
    road_height,
    stone_wall_loss_db,
)
from raytrace.models.p1411.multipath import (
    CANYON_K_FACTOR_DB,
    SUBURBAN_DELAY_SPREAD,
    canyon_delay_profile,
    canyon_delay_spread,
    fading_depth_db,
    path_length_difference,
    rooftop_delay_spread,
)
from raytrace.models.p1411.streets import (
    Bounds,
    breakpoint_distance,
    canyon_db,
    default_roof_height,
    millimetre_wave_db,
    over_rooftop_db,
    street_corner_db,
)

#: What could not be checked against any source, by function.
UNCHECKED = {
    "canyon_delay_spread": "the forms of (31) and (32), and that Table 8's 0.5 m row shares the 1.6 m figures",
    "canyon_delay_profile": "equations (33) and (34)",
    "rooftop_delay_spread": "the form of equation (35)",
    "over_rooftop_db": "which frequency range goes with a base above the roofs, and which with one below",
    "building_entry_loss_db": "that Table 6's one entry is in the office column",
    "fading_depth_db": "the curves of Figure 5, which are simulated instead",
}

__all__ = [
    "CANYON_K_FACTOR_DB",
    "SUBURBAN_DELAY_SPREAD",
    "UNCHECKED",
    "Bounds",
    "Normal",
    "angular_spread_deg",
    "breakpoint_distance",
    "building_entry_loss_db",
    "canyon_db",
    "canyon_delay_profile",
    "canyon_delay_spread",
    "components",
    "cross_polar_discrimination_db",
    "default_roof_height",
    "fading_depth_db",
    "millimetre_wave_db",
    "over_rooftop_db",
    "path_length_difference",
    "road_height",
    "rooftop_delay_spread",
    "stone_wall_loss_db",
    "street_corner_db",
]
