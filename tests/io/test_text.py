import pytest

from raytrace import InputError
from raytrace._io.text import parse_json, read_text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            ("x1,y1,béton armé\n0,0,Gipswände\n", code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        ),
        ("x,материал\n0,кирпичная стена\n1,бетонная перегородка\n", "cp1251"),
        ("x,材料\n0,混凝土墙体\n1,玻璃门窗和石膏板隔墙\n", "gbk"),
    ],
)
def test_encodings_and_line_ends(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    notes = []
    assert read_text(tmp_path / "a.txt", notes=notes) == text
    assert bool(notes) == (not encoding.startswith("utf"))


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "empty"), (b"x" * 101, "limit"), (b"\x89PNG\0\0\0\rIHDR", "not a text"), (b"\xff\xfea", "cut short")],
)
def test_unreadable_files(tmp_path, data, message):
    (tmp_path / "a.txt").write_bytes(data)
    with pytest.raises(InputError, match=f"a.txt.*{message}"):
        read_text(tmp_path / "a.txt", max_bytes=100)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{\n"a": [1,', "line 2"), ('{"a": 1, "a": 2}', "twice"), ("[" * 99999, "nested")],
    ids=["cut", "repeat", "deep"],
)
def test_bad_json(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text, "a.json")
