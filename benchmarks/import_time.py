"""How long `load_plan` takes on each format's largest file, as a multiple of what its library needs to open it.

    python benchmarks/import_time.py FOLDER [--repeats 3] [--only dxf,ifc]

Both are timed in this process, after a first run that loads the modules. The exit status is 1 if a ratio is over 20.
"""

import argparse
import json
import re
import sys
import time
import zipfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import raytrace as rt

TARGET = 20.0


def open_zip(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            content = archive.read(name)
            if name.endswith(".json"):
                json.loads(content)
            elif name.endswith(".xml"):
                ElementTree.fromstring(content)


def open_geojson(path: Path) -> None:
    from shapely.geometry import shape

    # An IMDF file is read with the others in its folder.
    for file in path.parent.glob("*.geojson") if (path.parent / "manifest.json").exists() else [path]:
        for feature in json.loads(file.read_bytes()).get("features", ()):
            if feature.get("geometry"):
                shape(feature["geometry"])


FORMATS: dict[str, tuple[str, Callable[[Path], Any]]] = {
    "dxf": (".dxf", lambda path: import_module("ezdxf").readfile(path)),
    "ifc": (".ifc", lambda path: import_module("ifcopenshell").open(path)),
    "ekahau": (".esx", open_zip),
    "geojson": (".geojson", open_geojson),
    "mesh": (".obj .stl .ply .glb .gltf", lambda path: import_module("trimesh").load(path)),
    "svg": (".svg", lambda path: import_module("svgelements").SVG.parse(str(path))),
    "sweethome": (".sh3d", open_zip),
    "raster": (".png .jpg .jpeg .pgm", lambda path: import_module("skimage.io").imread(path)),
}


def fastest(action: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def working_options(path: Path) -> dict[str, Any]:
    """No options, or else the first storey that the reader offers or a scale of 2 cm. Raises if that fails too."""
    options: dict[str, Any] = {}
    try:
        rt.load_plan(path)
    except rt.InputError as error:
        storey = re.search(r"--storey (-?\d+)", str(error))
        options = {"storey": storey[1]} if storey else {"unit": 0.02}
        rt.load_plan(path, **options)
    return options


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default=",".join(FORMATS))
    arguments = parser.parse_args()
    files = sorted((p for p in arguments.folder.rglob("*") if p.is_file()), key=lambda p: -p.stat().st_size)
    ratios = []
    print(f"{'format':10} {'file':32} {'MB':>5} {'library s':>10} {'import s':>9} {'ratio':>6}")
    for name in arguments.only.split(","):
        suffixes, library = FORMATS[name]
        for path in (file for file in files if file.suffix.lower() in suffixes.split()):
            try:
                options = working_options(path)
            except rt.InputError as error:
                print(f"{name:10} {path.name:32.32} refused: {str(error).removeprefix(str(path)):.70}")
                continue
            library(path)
            base = fastest(partial(library, path), arguments.repeats)
            ours = fastest(partial(rt.load_plan, path, **options), arguments.repeats)
            ratios.append(ours / base)
            size = path.stat().st_size / 1e6
            print(f"{name:10} {path.name:32.32} {size:5.1f} {base:10.3f} {ours:9.3f} {ratios[-1]:6.1f} {options or ''}")
            break
    if not ratios:
        parser.error(f"{arguments.folder} holds no plan that can be read")
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
