"""Every format takes a layer's name to mean the same."""

import ezdxf
import pytest

import raytrace as rt

SIDES = [((0, 0), (6, 0)), ((6, 0), (6, 4)), ((6, 4), (0, 4)), ((0, 4), (0, 0))]


@pytest.mark.parametrize(("layer", "walls"), [("Wall-Demo", 4), ("Wall-Socket", 4), ("Innenwand", 5), ("Ściany", 5)])
def test_dxf_and_svg_agree_on_which_layers_are_walls(tmp_path, layer, walls):
    lines = [("Wall", *side) for side in SIDES] + [(layer, (3, 0), (3, 4))]
    document = ezdxf.new()
    for name, start, end in lines:
        document.modelspace().add_line(start, end, {"layer": name})
    document.saveas(tmp_path / "a.dxf")
    groups = "".join(
        f'<g class="{name}"><path d="M{a[0]} {a[1]}L{b[0]} {b[1]}" stroke="black" stroke-width="0.1"/></g>'
        for name, a, b in lines
    )
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-1 -1 8 6">{groups}</svg>'
    (tmp_path / "a.svg").write_text(svg, encoding="utf-8")
    assert [len(rt.load_plan(tmp_path / name, unit="m").walls) for name in ("a.dxf", "a.svg")] == [walls, walls]
