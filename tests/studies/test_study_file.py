import dataclasses
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

import raytrace as rt
from raytrace import antennas
from raytrace._io.files import data_folder
from raytrace.plan import AccessPoint
from raytrace.studies import Band, Links, Maps, Output, Receiver, Study, load_study
from raytrace.studies.running import Run

STUDY = """\
# A comment
version = 1
plan = "example:storeys"
bands = [
    "2.4GHz",
    "5.2GHz",
]
outputs = ["a.png", { file = "b.csv", of = "maps" }]

[maps]
cell = 1.0

[[transmitters]]
name = "A"
position = [1, 2, 2]

[[transmitters]]
name = "B"
position = [3, 4, 5]
antenna = "dipole"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return load_study(tmp_path / "s.toml")

    return load


def test_the_sample_of_version_1_opens_and_is_saved_whole(tmp_path):
    study = load_study(Path(__file__).parents[1] / "samples" / "study-v1.toml")
    assert study.transmitters == (rt.Transmitter((1, 1, 2.5), 17, antennas.beam(60, "H").oriented(90, 10), "North"),)
    assert study.bands == (Band(5.2e9, ["North"], {"North": 36}),)
    assert study.receivers == (Receiver((2, 2, 1), "Desk"),)
    assert (study.maps.antenna, study.links.antenna) == (antennas.half_wave_dipole(), antennas.isotropic("H"))
    assert (study.library, study.air, study.max_diffractions, study.scattering, study.seed) == ("p2040", 1, 1, 1, 7)
    study.save(tmp_path / "copy.toml")
    assert load_study(tmp_path / "copy.toml") == study


@pytest.mark.parametrize("path", sorted(data_folder("floorplans").glob("*.toml")), ids=lambda path: path.stem)
def test_bundled_studies_are_sound(path, tmp_path):
    run = Run(dataclasses.replace(load_study(path), file=tmp_path / path.name))
    assert run.files and not any("outside" in note for note in run.notes)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("version = 1", "version = 2", 2, "version: .*Upgrade"),
        ("version = 1", 'air = "no"', 2, "air: .*true or false"),
        ("version = 1", 'frequency = "5GHz"', 2, "frequency: .*Did you mean bands"),
        ('"example:storeys"', '"gone.dxf"', 3, r"plan.file: .*gone\.dxf.*no such file"),
        ('"example:storeys"', '{ file = "example:flat", unit = "cubit" }', 3, "plan.unit: .*cubit"),
        ('"example:storeys"', r'"C:\Users\plan.dxf"', 3, "Write paths with /"),
        ('"5.2GHz"', "5.2", 6, r"bands\[1\]: .*5.2GHz"),
        ('"5.2GHz"', "5.2GHz", 6, "needs quotes"),
        ('"5.2GHz"', '"2400MHz"', 6, "listed twice"),
        ('"5.2GHz"', '{ frequency = 5e9, transmitters = ["C"] }', 6, r"bands\[1\].transmitters: .*'C'"),
        ('"5.2GHz"', "{ frequency = 5e9, channels = { A = 1 } }", 6, "'B' has no channel"),
        ('"a.png"', '"a.bmp"', 8, r"outputs\[0\].file: .*\.png"),
        ('"a.png"', '"b.csv"', 8, r"outputs\[1\]: .*twice"),
        ('of = "maps"', 'of = "links"', 8, r"outputs\[1\]: .*Add receivers"),
        ('of = "maps"', 'quantity = "sinr"', 8, r"outputs\[1\].quantity: .*no meaning"),
        ("cell = 1.0", "cel = 1.0", 11, "maps.cel: .*Did you mean cell"),
        ("cell = 1.0", "Cell = 0.001", 11, "maps.cell: .*limit"),
        ("cell = 1.0", "cell = " + "9" * 400, 11, "Give a number from 0.001 to 10000"),
        ("cell = 1.0", "cell = true", 11, "maps.cell: .*metres"),
        ("cell = 1.0", "storeys = [0, 3]", 11, "maps.storeys: .*no storey 3"),
        ("cell = 1.0", "storeys = [0]\nheight = 1", 12, "maps.height: .*absolute"),
        ("[maps]\ncell = 1.0", "\nmaps.cell = -1", 11, "maps.cell"),
        ("[maps]", "[map]", 10, "map: .*Did you mean maps"),
        ("position = [3, 4, 5]", "", 17, r"transmitters\[1\]: .*position is missing"),
        ("[3, 4, 5]", "[3, 4]", 19, r"transmitters\[1\].position: .*\[x, y, z\]"),
        ("[3, 4, 5]", "[3, 4, nan]", 19, "finite"),
        ('antenna = "dipole"', "power = 3", 20, "Did you mean power_dbm"),
        ('antenna = "dipole"', "seed = 3", 20, "move it above"),
        ('"dipole"', '"yagi"', 20, r"transmitters\[1\].antenna: .*ceiling"),
        ('"dipole"', '{ pattern = "beam", width = 3 }', 20, "width_deg"),
    ],
)
def test_an_error_names_the_key_and_its_line(load, old, new, line, words):
    assert old in STUDY
    with pytest.raises(rt.InputError, match=rf"s\.toml, line {line}: .*{words}"):
        Run(load(STUDY.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(load, encoding):
    text = STUDY.replace('"A"', '"Büro"')
    typed = text.replace("\n", "\r\n").replace("[maps]", "[Maps]").replace("dipole", "Dipole")
    assert load(typed, encoding) == load(text)


def test_files_are_found_beside_the_study_and_never_overwritten(load, tmp_path):
    (tmp_path / "walls.csv").write_text("x1,y1,x2,y2,material\n0,0,6000,0,W1\n")
    (tmp_path / "aps.csv").write_text("Name;X (mm);Y (mm);Z;Power (dBm);Azimuth;Antenna\nA;1000;2000;2,5;14;90;a.msi\n")
    cut = "".join(f"{angle} {min(angle, 360 - angle) / 10}\n" for angle in range(360))
    (tmp_path / "a.msi").write_text(f"NAME a\nGAIN 9 dBi\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}")
    text = """bands = 2.4e9\ntransmitters = "aps.csv"\nreceivers = [1, 1, 1]
              plan = { file = "walls.csv", unit = "mm", materials = { W1 = "glass" } }"""
    study = load(text)
    (wall,), (sender,) = study.plan.walls, study.transmitters
    assert (wall.length, wall.material, sender.position, sender.power_dbm) == (6, "glass", (1, 2, 2.5), 14)
    assert sender.antenna.gain_dbi(90, 0) == pytest.approx(9)
    study.save(tmp_path / "copy.toml")
    assert load_study(tmp_path / "copy.toml") == study
    with pytest.raises(rt.InputError, match=r"line 1: .*is an input"):
        Run(load(f'outputs = "aps.csv"\n{text}'))
    (tmp_path / "aps.csv").write_text("x,y,z,antenna\n1,1,1,dipole\n1,2,1,horn\n")
    with pytest.raises(rt.InputError, match=r"line 2: transmitters: .*aps\.csv, line 3: antenna"):
        load(text)
    (tmp_path / "aps.csv").write_text("name,x,y,z\nA,1,1,1\nB,1,2,1\nTotal,2,3,2\n")
    with pytest.raises(rt.InputError, match="line 4: this looks like a row of totals"):
        load(text)


def test_access_points_serve_in_their_own_bands():
    points = [AccessPoint("AP", (0, 0, 2), 10, 2.437e9), AccessPoint("AP", (0, 0, 2), None, 5.18e9)]
    study = Study(rt.Plan(access_points=points), ["2.4GHz", "5.2GHz"])
    assert [band.transmitters for band in study.bands] == [("AP",), ("AP (2)",)]
    assert any("20 dBm" in note for note in study.notes)


def test_saving_spares_the_plan_and_refuses_code(tmp_path):
    (tmp_path / "a.plan.json").write_text("the user's own")
    Study(rt.Plan(), 1e9, [(0, 0, 0)]).save(tmp_path / "a.toml")
    assert (tmp_path / "a.plan.json").read_text() == "the user's own"
    coded = Study(rt.Plan(), 1e9, [(0, 0, 0)], links=Links(antenna=antennas.from_function(max)))
    with pytest.raises(rt.InputError, match="Python code"):
        coded.save(tmp_path / "b.toml")


NAMES = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=6)
POINTS = st.tuples(*[st.floats(-50, 50)] * 3)


@settings(max_examples=25)
@given(
    st.lists(st.builds(rt.Transmitter, POINTS, st.floats(-30, 40), name=st.none() | NAMES), min_size=1, max_size=3),
    st.floats(1e8, 1e11),
    st.lists(POINTS, min_size=1, max_size=2),
    st.none() | st.builds(Maps, height=st.none() | st.floats(0, 9), cell=st.just(1.0)),
    NAMES,
)
def test_any_study_comes_back_from_its_file(tmp_path_factory, senders, frequency, points, maps, title):
    path = tmp_path_factory.mktemp("study") / "a.toml"
    outputs = [Output("a.png", title=title), "b.csv"]
    study = Study(rt.Plan(), frequency, senders, receivers=points, maps=maps, title=title, outputs=outputs)
    study.save(path)
    assert load_study(path) == study


VALUES = st.sampled_from(
    ["1", "-1", "1e400", '""', '"x"', "[]", "[[]]", "{}", "[{}]", "true", "1979-05-27", '"\\u0000"']
)
SAMPLE = (
    (Path(__file__).parents[1] / "samples" / "study-v1.toml").read_text().replace("plan-v1.plan.json", "example:flat")
)


@settings(max_examples=80)
@given(st.sampled_from([line for line in SAMPLE.splitlines() if " = " in line and line[0] != " "]), VALUES)
@pytest.mark.slow
def test_any_value_in_any_key_is_taken_or_refused_with_its_place(tmp_path_factory, line, value):
    path = tmp_path_factory.mktemp("study") / "a.toml"
    path.write_text(SAMPLE.replace(line, f"{line.partition(' = ')[0]} = {value}"))
    try:
        assert Run(load_study(path)).tasks
    except rt.InputError as error:
        assert str(error).startswith(f"{path}, line ")
