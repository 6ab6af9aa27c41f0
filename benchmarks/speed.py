"""The speed benchmark: this engine beside Sionna RT, and how it scales.

    python benchmarks/speed.py [--data FOLDER] [--only links,maps,growth,processes] [--plot FILE]

`links` and `maps` need the `peer` extra. FOLDER holds the measured buildings; without it the real one is left out.
"""

import argparse
from pathlib import Path

import buildings
import scaling


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--only", default="links,maps,growth,processes")
    parser.add_argument("--plot", type=Path, help="where to draw error against time")
    parser.add_argument("--patience", type=float, default=40, help="the longest run of one Sionna RT map, in seconds")
    options = parser.parse_args()
    parts = options.only.split(",")

    if "growth" in parts:
        scaling.growth()
    if "processes" in parts:
        scaling.processes()
    if "links" in parts or "maps" in parts:
        import versus

        office = buildings.office()
        others = [buildings.storeys(), *([buildings.real(options.data)] if options.data else []), buildings.large()]
        work = [(case, "specular") for case in (office, *others)] + [(office, "diffraction"), (office, "scattering")]
        if "links" in parts:
            versus.links_heading()
            for case, mechanism in work:
                versus.links(case, mechanism)
        if "maps" in parts:
            versus.maps_heading()
            for index, (case, mechanism) in enumerate(work):
                versus.maps(case, mechanism, options.patience, None if index else options.plot)


if __name__ == "__main__":
    main()
