"""Pictures for reports. Each function returns a matplotlib Figure, made without pyplot."""

from raytrace.plots.comparisons import draw_charts, draw_difference
from raytrace.plots.links import draw_delay_profile, draw_link, draw_rays
from raytrace.plots.maps import draw_map
from raytrace.plots.page import save
from raytrace.plots.preview import draw_plan
from raytrace.plots.siting import draw_placement

__all__ = [
    "draw_charts",
    "draw_delay_profile",
    "draw_difference",
    "draw_link",
    "draw_map",
    "draw_placement",
    "draw_plan",
    "draw_rays",
    "save",
]
