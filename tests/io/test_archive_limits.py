"""Archives, XML and file references stay within their limits and their folder."""

import zipfile

import pytest

from raytrace._io import archive
from raytrace._io.safe_xml import parse_xml, sibling
from raytrace.errors import InputError


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return path


def test_members_are_listed_and_read(tmp_path):
    opened = archive.open_archive(zipped(tmp_path / "a.zip", {"in/": "", "in/x": "12", "y": ""}))
    assert opened.names == ("in/x", "y")
    assert opened.read("in/x") == b"12"
    with pytest.raises(InputError, match="holds no z"):
        opened.read("z")


def test_one_large_member_and_many_small_ones_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_MEMBER_BYTES", 1000)
    monkeypatch.setattr(archive, "MAX_TOTAL_BYTES", 1500)
    path = zipped(tmp_path / "a.zip", {"large": "0" * 1001, "a": "0" * 900, "b": "0" * 900})
    with pytest.raises(InputError, match="limits"):
        archive.open_archive(path).read("large")
    opened = archive.open_archive(path)
    assert len(opened.read("a")) == 900
    with pytest.raises(InputError, match="limits"):
        opened.read("b")


def test_a_member_that_understates_its_size_is_damaged(tmp_path):
    path = zipped(tmp_path / "a.zip", {"x": "0" * 70_000})
    path.write_bytes(path.read_bytes().replace((70_000).to_bytes(4, "little"), (10).to_bytes(4, "little")))
    with pytest.raises(InputError, match="damaged"):
        archive.open_archive(path).read("x")


@pytest.mark.parametrize(("content", "cause"), [(b"PK\3\4abc", "cut short"), (b"hello", "not a zip")])
def test_truncated_and_foreign_files_are_told_apart(tmp_path, content, cause):
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        archive.open_archive(tmp_path / "a.zip")


def test_plain_entities_are_expanded():
    assert parse_xml(b'<!DOCTYPE a [<!ENTITY n "wall">]><a id="&n;"/>', "f").get("id") == "wall"


@pytest.mark.parametrize(
    "declarations",
    ['<!ENTITY m "xx"><!ENTITY n "&m;&m;">', '<!ENTITY n SYSTEM "other.txt">', f'<!ENTITY n "{"x" * 2000}">'],
    ids=["nested", "external", "long"],
)
def test_other_entities_are_refused(declarations):
    with pytest.raises(InputError, match="DOCTYPE"):
        parse_xml(f"<!DOCTYPE a [{declarations}]><a>&n;</a>".encode(), "f")


def test_deep_nesting_is_refused():
    with pytest.raises(InputError, match="nested"):
        parse_xml(b"<a>" * 200 + b"</a>" * 200, "f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "shift_jis", "gbk"])
def test_the_declared_encoding_is_followed(encoding):
    assert parse_xml(f'<?xml version="1.0" encoding="{encoding}"?><a id="壁"/>'.encode(encoding), "f").get("id") == "壁"


def test_references_stay_in_the_folder(tmp_path):
    folder = tmp_path / "scene"
    (folder / "meshes").mkdir(parents=True)
    (folder / "meshes" / "a.obj").touch()
    (tmp_path / "other.obj").touch()
    (folder / "link.obj").symlink_to(tmp_path / "other.obj")
    assert sibling(folder / "s.xml", "meshes\\a.obj") == (folder / "meshes" / "a.obj").resolve()
    for reference in ("../other.obj", str(tmp_path / "other.obj"), "link.obj", (tmp_path / "other.obj").as_uri()):
        with pytest.raises(InputError, match="outside its own folder"):
            sibling(folder / "s.xml", reference)
    with pytest.raises(InputError, match="missing"):
        sibling(folder / "s.xml", "b.obj")
