"""The models of H. Hashemi, "The Indoor Radio Propagation Channel" (1993)."""

from raytrace.models.hashemi.amplitudes import (
    AmplitudeFit,
    LogNormal,
    Nakagami,
    Rayleigh,
    Rice,
    Suzuki,
    Weibull,
    rank_amplitude_laws,
)
from raytrace.models.hashemi.arrivals import delta_k_arrivals, poisson_arrivals, saleh_valenzuela, weibull_arrivals
from raytrace.models.hashemi.path_loss import (
    FLOOR_LOSS_DB,
    OBSTACLE_LOSS_DB,
    linear_attenuation_db,
    multi_slope_db,
    obstacle_sum_db,
    power_law_db,
)
from raytrace.models.hashemi.phases import plane_wave_phases, random_increment_phases, scatterer_phases
from raytrace.models.hashemi.profiles import BinnedChannel

__all__ = [
    "FLOOR_LOSS_DB",
    "OBSTACLE_LOSS_DB",
    "AmplitudeFit",
    "BinnedChannel",
    "LogNormal",
    "Nakagami",
    "Rayleigh",
    "Rice",
    "Suzuki",
    "Weibull",
    "delta_k_arrivals",
    "linear_attenuation_db",
    "multi_slope_db",
    "obstacle_sum_db",
    "plane_wave_phases",
    "poisson_arrivals",
    "power_law_db",
    "random_increment_phases",
    "rank_amplitude_laws",
    "saleh_valenzuela",
    "scatterer_phases",
    "weibull_arrivals",
]
