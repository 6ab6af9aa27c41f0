"""Building materials: permittivity, layered slabs, ready-made wall types, tissue and gases."""

from raytrace.materials.fresnel import (
    Coefficients,
    reflection_circular,
    reflection_normal,
    reflection_parallel,
    slab_coefficients,
)
from raytrace.materials.gases import gas_attenuation_db_per_m
from raytrace.materials.lookup import names, recognise
from raytrace.materials.material import Layer, Material
from raytrace.materials.stack import Stack, require, resolve, usual_thickness
from raytrace.materials.substances import permittivity

__all__ = [
    "Coefficients",
    "Layer",
    "Material",
    "Stack",
    "gas_attenuation_db_per_m",
    "names",
    "permittivity",
    "recognise",
    "reflection_circular",
    "reflection_normal",
    "reflection_parallel",
    "require",
    "resolve",
    "slab_coefficients",
    "usual_thickness",
]
