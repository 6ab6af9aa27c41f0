"""A plan compiled at a frequency, and the links and maps traced in it."""

from raytrace.tracing.links.paths import Interaction, Paths
from raytrace.tracing.maps.coverage import Coverage
from raytrace.tracing.scene import Scene
from raytrace.tracing.transmitter import Transmitter
from raytrace.tracing.warm_up import compile_ahead as compile_ahead, on_first_compile as on_first_compile

__all__ = ["Coverage", "Interaction", "Paths", "Scene", "Transmitter"]
