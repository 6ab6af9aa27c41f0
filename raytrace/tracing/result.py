"""What maps and paths can both do. Each method loads the layer that does the work only when it is called."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray


class Result:
    def save(self: Any, path: str | os.PathLike[str], **options: Any) -> None:
        """Write a picture, a report or data, as the suffix says. `raytrace.load_result` reads a .nc file again."""
        from raytrace import output

        output.save(self, path, **options)

    def to_xarray(self: Any) -> "xarray.Dataset":
        """A dataset with units."""
        from raytrace import output

        return output.to_xarray(self)

    def _repr_html_(self: Any) -> str:
        from raytrace.report import notebook_html

        return notebook_html(self)
