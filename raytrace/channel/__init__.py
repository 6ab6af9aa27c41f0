"""Impulse responses and their statistics, from any source of taps: traced, generated or measured."""

from raytrace.channel.area import (
    PathLossFit,
    average_profile,
    delay_extent_model,
    fit_path_loss,
    percentiles,
)
from raytrace.channel.fading import (
    average_fade_duration,
    fade_durations,
    fading_depth_db,
    k_factor,
    level_crossing_rate,
    local_mean,
)
from raytrace.channel.response import Taps

__all__ = [
    "PathLossFit",
    "Taps",
    "average_fade_duration",
    "average_profile",
    "delay_extent_model",
    "fade_durations",
    "fading_depth_db",
    "fit_path_loss",
    "k_factor",
    "level_crossing_rate",
    "local_mean",
    "percentiles",
]
