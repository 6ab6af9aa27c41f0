"""Plans as meshes."""

from raytrace.exports.meshes import write_gltf, write_sionna

__all__ = ["write_gltf", "write_sionna"]
