"""Buildings: walls with openings, slabs with holes, and the plan that holds them."""

from raytrace.plan.elements import AccessPoint, Backdrop, Clutter, Opening, Slab, Wall
from raytrace.plan.model import Plan

__all__ = ["AccessPoint", "Backdrop", "Clutter", "Opening", "Plan", "Slab", "Wall"]
