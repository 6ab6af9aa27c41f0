"""The manual is true: its examples run, its links lead somewhere, and its references leave nothing out.

A page's Python blocks and `raytrace` command lines run in order, in one namespace and one empty folder. The line
`<!-- not run: reason -->` just before a block skips it. A command that is not run still has its flags checked.
"""

import importlib
import inspect
import re
import shlex
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pytest
import typer

import raytrace as rt
from raytrace import cli

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^(?P<skip><!-- not run: [^\n]+ -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/)?(?:raytrace|python3? -m raytrace) (.+)$", re.M)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    language: str
    code: str
    line: int
    skipped: bool


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(text):
    return [
        Block(found["language"], found["code"], text.count("\n", 0, found.start("code")), bool(found["skip"]))
        for found in FENCE.finditer(text)
    ]


def command_lines(block):
    return [shlex.split(line, comments=True) for line in COMMAND.findall(block.code.replace("\\\n", " "))]


def command(name):
    return typer.main.get_command(cli._application(name)).commands[name]


def can_run(name, *arguments):
    """Whether a command needs only files at hand, and ends soon. Raises for a flag that the command does not have."""
    if name.startswith("-"):
        return True
    given = command(name).make_context(name, list(arguments)).params
    inputs = [str(given[p.name]) for p in command(name).params if p.param_type_name == "argument" and given[p.name]]
    if name == "view" or given.get("scheduler") or (name == "validate" and not inputs):
        return False
    return name == "example" or all(source.startswith("example:") or Path(source).exists() for source in inputs)


def run_page(page):
    """Run the examples in the current folder, and return the command lines that were only checked."""
    namespace, left = {"__name__": "__main__"}, []
    for block in blocks(read(page)):
        if block.language == "python":
            code = compile("\n" * block.line + block.code, str(page), "exec")
            if not block.skipped:
                exec(code, namespace)
            continue
        for arguments in command_lines(block):
            if not can_run(*arguments) or block.skipped:
                left.append(arguments)
                continue
            with pytest.raises(SystemExit) as stop:
                cli.main(arguments)
            assert not stop.value.code, f"raytrace {shlex.join(arguments)}"
    return left


@each_page
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    left = run_page(page)
    if page.name == "tutorial.md":
        assert [arguments for arguments in left if arguments[0] != "view"] == []


@pytest.mark.parametrize(
    ("example", "error"),
    [
        ("```python\n1 / 0\n```", ZeroDivisionError),
        ("```sh\nraytrace check example:nowhere\n```", AssertionError),
        ("```sh\nraytrace check yours.dxf --no-such-flag\n```", Exception),
    ],
)
def test_a_broken_example_fails(example, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(f"<!-- not run: a reason -->\n```python\nraise SystemExit\n```\n\n{example}\n")
    with pytest.raises(error, match=r"zero|nowhere|no-such-flag"):
        run_page(page)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)$", FENCE.sub("", read(page)), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)", FENCE.sub("", read(page))):
        if not re.match(r"\w+:", link):
            name, _, anchor = unquote(link).partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


def api_section(title):
    return read(DOCS / "api.md").split(f"\n## `{title}`\n")[1].split("\n## ")[0]


def public_packages():
    return ["raytrace", *(f"raytrace.{name}" for name in rt.__all__ if inspect.ismodule(getattr(rt, name)))]


def listed_names(section):
    """The names in the first column of a section's tables."""
    cells = re.findall(r"^\| (`.*?) \|", section, re.M)
    return {name for cell in cells for name in re.findall(r"`(\w+)[^`]*`", cell)}


@pytest.mark.parametrize("package", public_packages())
def test_the_reference_lists_exactly_the_public_names(package):
    public = set(importlib.import_module(package).__all__)
    if package == "raytrace":
        public -= {name.removeprefix("raytrace.") for name in public_packages()}
    assert listed_names(api_section(package)) == public


@pytest.mark.parametrize("name", ["Scene", "Transmitter", "Paths", "Coverage"])
def test_the_reference_has_each_member_of_the_main_classes(name):
    kind, section = getattr(rt, name), api_section(name)
    members = {member for member in (*dir(kind), *kind.__dataclass_fields__) if not member.startswith("_")}
    assert listed_names(section) == members
    for member in members:
        if inspect.isfunction(method := getattr(kind, member, None)):
            stated = re.search(rf"`{member}\(([^`]*)\)`", section)[1]
            assert re.findall(r"(?:^|, )\**(\w+)", stated) == list(inspect.signature(method).parameters)[1:]


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_each_command_is_in_the_index_and_each_flag_on_a_page(name):
    assert f"| `{name}" in read(DOCS / "commands.md")
    flags = set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", "\n".join(map(read, PAGES))))
    options = [option for option in command(name).params if option.param_type_name == "option"]
    assert [option.opts for option in options if not flags & {*option.opts, *option.secondary_opts}] == []
