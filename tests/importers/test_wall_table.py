import openpyxl
import pytest

from raytrace import InputError, Wall, load_plan

PLAIN = "x1,y1,x2,y2,z_bottom,z_top,material,thickness\n-1.5,0,6.125,0,0,2.7,brick,0.24\n6.125,0,6.125,4,0,2.7,glass,\n"
WALLS = (Wall((-1.5, 0), (6.125, 0), 0, 2.7, "brick", 0.24), Wall((6.125, 0), (6.125, 4), 0, 2.7, "glass"))
BODY = PLAIN.split("\n", 1)[1]


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "walls.csv").write_text(text, encoding="utf-8")
        return load_plan(tmp_path / "walls.csv", **options)

    return load


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("thickness\n", "thickness\nm,m,m,m,[m],[m],-,cm\n").replace("0.24", "24"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "  "),
        PLAIN.replace(",", " , ").replace("-", "−").upper(),
        "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) for row in PLAIN.split()),
        "Walls of level 2, east\n\n" + PLAIN.replace("\n", ",,\n") + "\n# checked\n,,,\nEnd of list\n",
        "Start X,Start Y,End X,End Y,Base,Top (m),Wall type,Wall Thickness [m]\n" + BODY,
        PLAIN.replace("thickness", "thickness_mm").replace("0.24", "240").replace("glass,", "glass,n/a"),
    ],
)
def test_the_same_walls_however_the_table_is_saved(load, text):
    assert load(text).walls == WALLS


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Survey"])
    sheet = book.create_sheet("Walls")
    for row in [
        ["Level 2"],
        PLAIN.split()[0].split(","),
        *([*w.start, *w.end, 0, 2.7, w.material, w.thickness] for w in WALLS),
    ]:
        sheet.append(row)
    book.save(tmp_path / "walls.xlsx")
    plan = load_plan(tmp_path / "walls.xlsx")
    assert plan.walls == WALLS
    assert "'Walls'" in plan.notes[0]
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "walls.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.xlsx.*cannot be read"):
        load_plan(tmp_path / "cut.xlsx")


def test_millimetres_are_named_then_taken_from_the_option_or_the_header(load):
    rows = "\n0,0,6000,0,2700,200\n6000,0,6000,4000,2700,200\n"
    with pytest.raises(InputError, match=r"millimetres \(6 x 4 m\).*--unit mm"):
        load("x1,y1,x2,y2,z_top,thickness" + rows)
    expected = Wall((0, 0), (6, 0), 0, 2.7, thickness=0.2)
    assert load("x1,y1,x2,y2,z_top,thickness" + rows, unit="mm").walls[0] == expected
    assert load("x1 (mm),y1 (mm),x2 (mm),y2 (mm),z_top,thickness" + rows).walls[0] == expected
    assert load("x1,y1,x2,y2,z_top,thickness\n0,0,6000,0,2.7,0.2\n", unit=0.001).walls[0] == expected


def test_thousands_marks_are_read_when_other_numbers_settle_them(load):
    assert load('x1,y1,x2,y2\n0.5,0,"6,000",0\n', unit="mm").walls[0].end == (6, 0)
    assert load("x1;y1;x2;y2\n0,5;0;6.000;1 000\n", unit="mm").walls[0].end == (6, 1)


def test_a_storey_column_stacks_and_selects(load):
    text = "x1,y1,x2,y2,Floor\n0,0,4,0,10\n0,0,5,0,9\n"
    assert [(w.length, w.bottom, w.top) for w in load(text, wall_height=2.5).walls] == [(4, 2.5, 5), (5, 0, 2.5)]
    assert [wall.length for wall in load(text, storey=9).walls] == [5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1,y1,x2\n0,0,1\n", "no column y2"),
        ("0,0,4,0\n4,0,4,3\n", "no column x1, y1, x2, y2"),
        ("x1,y1,x2,y2\n", "no rows"),
        ("x1,y1,x2,y2,X1\n0,0,4,0,1\n", "both"),
        ("x1,y1,x2,y2\n0,0,4,0\n\n0,0,four,0\n", "line 4: x2 is 'four'"),
        ("x1,y1,x2,y2\n0,0,4,0\n0,0,4", "line 3: y2 is blank"),
        ("x1,y1,x2,y2\n0,0,4,0\n#REF!,0,4,3\n", "line 3: x1 is '#REF!'"),
        ("x1,y1,x2,y2\n0,0,1e999,0\n", "not a number"),
        ("x1,y1,x2,y2\n0,0,4,5,0\n", "line 2.*decimal comma"),
        ('x1,y1,x2,y2\n0,0,"4,500",0\n', "decimals or thousands"),
        ('x1,y1,x2,y2,material\n0,0,4,0,"brick\n0,1,4,1,glass\n', "quote"),
        ("x1,y1,x2,y2,z_bottom,z_top\n0,0,4,0,3,3\n", "line 2: z_top"),
        ("x1,y1,x2,y2,thickness\n0,0,4,0,120\n", r"line 2.*thickness \(mm\)"),
        ("x1,y1,x2,y2,z_top\n0,0,4,0,270\n", "probably cm"),
        ("x1 (furlongs),y1,x2,y2\n0,0,4,0\n", "furlongs"),
        ("x1,y1,x2,y2\n2,50,2.01,50\n2.01,50,2.01,50.01\n2,50,2,50.01\n", "longitude"),
    ],
)
def test_mistakes_name_the_line_and_the_remedy(load, text, message):
    with pytest.raises(InputError, match=f"walls.csv.*{message}"):
        load(text)


@pytest.mark.parametrize("site", ["auckland_tower_l8", "sod_hcxy", "warsaw_flat_ble", "warsaw_flat_uwb"])
def test_measured_buildings_keep_their_walls_and_cover_their_receivers(shared, site):
    import numpy as np
    import shapely

    folder = shared / "measured" / site
    plan = load_plan(folder / "walls.csv")
    x1, y1, x2, y2 = np.loadtxt(folder / "walls.csv", delimiter=",", skiprows=1, usecols=range(4)).T
    assert sum(wall.length for wall in plan.walls) == pytest.approx(np.hypot(x2 - x1, y2 - y1).sum(), rel=0.02)
    receivers = np.loadtxt(folder / "links.csv", delimiter=",", skiprows=1, usecols=(4, 5))
    ceiling = shapely.union_all([shapely.Polygon(slab.outline) for slab in plan.slabs if slab.z > 2])
    assert shapely.intersects_xy(ceiling, receivers).all()
