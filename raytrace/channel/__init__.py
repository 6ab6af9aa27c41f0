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
    doppler_spectrum,
    fade_depths_db,
    fade_durations,
    fading_depth_db,
    k_factor,
    level_cdf,
    level_crossing_rate,
    local_mean,
    rice_cdf,
    rice_crossing_rate,
    rice_fade_duration,
)
from raytrace.channel.response import Taps

__all__ = [
    "PathLossFit",
    "Taps",
    "average_fade_duration",
    "average_profile",
    "delay_extent_model",
    "doppler_spectrum",
    "fade_depths_db",
    "fade_durations",
    "fading_depth_db",
    "fit_path_loss",
    "k_factor",
    "level_cdf",
    "level_crossing_rate",
    "local_mean",
    "percentiles",
    "rice_cdf",
    "rice_crossing_rate",
    "rice_fade_duration",
]
