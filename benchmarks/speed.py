"""The speed benchmark: this engine beside Sionna RT, and how it scales.

    python benchmarks/speed.py PART [--data FOLDER] [--plot FILE]

`real`, `maps` and `links` need the `peer` extra. FOLDER holds the real buildings, which only `real` must have.
"""

import argparse
from pathlib import Path

import buildings
import scaling


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["real", "maps", "links", "threads", "growth"])
    parser.add_argument("--data", type=Path)
    parser.add_argument("--plot", type=Path, help="where to draw error against time, for the first map")
    parser.add_argument("--patience", type=float, default=40, help="the longest run of one Sionna RT map, in seconds")
    options = parser.parse_args()
    if options.part == "real" and not options.data:
        parser.error("the real buildings need --data")
    if options.part == "threads":
        return scaling.threads(options.data)
    if options.part == "growth":
        scaling.growth()
        return scaling.processes()

    import versus

    office = buildings.office()
    work = [(office, "specular"), (buildings.storeys(), "specular"), (office, "diffraction"), (office, "scattering")]
    if options.part == "links":
        versus.links_heading()
        for case, mechanism in [*([(buildings.hcxy(options.data), "specular")] if options.data else []), *work]:
            versus.links(case, mechanism)
        return None
    versus.maps_heading()
    work = [(case, "specular") for case in buildings.real(options.data)] if options.part == "real" else work
    for index, (case, mechanism) in enumerate(work):
        versus.maps(case, mechanism, options.patience, None if index else options.plot)
    return None


if __name__ == "__main__":
    main()
