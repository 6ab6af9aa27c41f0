"""Opening a picture within stated limits, and keeping it as a backdrop."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from raytrace._io.text import read_bytes
from raytrace.errors import InputError
from raytrace.plan.elements import Backdrop

MAX_PIXELS = 80_000_000
_BACKDROP_SIDE = 2400
# Others, such as EPS, would have Pillow start another program.
_FORMATS = ("PNG", "JPEG", "PPM", "BMP")


def open_picture(path: Path, background: int = 255) -> Image.Image:
    """The picture as it is shown: turned upright, in 8 bits, and laid on a grey level where it is transparent."""
    data = read_bytes(path)
    too_large = InputError(f"{path}: the picture has over {MAX_PIXELS / 1e6:.0f} million pixels. Scale it down.")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            picture: Image.Image = Image.open(io.BytesIO(data), formats=_FORMATS)
        if picture.width * picture.height > MAX_PIXELS:
            raise too_large
        picture = ImageOps.exif_transpose(picture)
        if picture.mode.startswith(("I", "F")):
            levels = np.asarray(picture)
            return Image.fromarray((levels / (257 if levels.max() > 255 else 1)).astype(np.uint8))
        if picture.has_transparency_data:
            paper = Image.new("RGBA", picture.size, (background, background, background, 255))
            picture = Image.alpha_composite(paper, picture.convert("RGBA"))
        return picture.convert("L" if picture.mode in ("1", "L") else "RGB")
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError, EOFError):
        raise InputError(f"{path}: this is not a whole PNG, JPEG or PGM picture. Copy or export it again.") from None


def as_backdrop(picture: Image.Image, bounds: tuple[float, float, float, float]) -> Backdrop:
    encoded = io.BytesIO()
    picture.reduce(math.ceil(max(picture.size) / _BACKDROP_SIDE)).save(encoded, "PNG", compress_level=3)
    return Backdrop(encoded.getvalue(), bounds)
