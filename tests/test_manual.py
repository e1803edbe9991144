"""The manual's examples run, its links lead somewhere, and what it generates is up to date."""

import ast
import importlib
import re
import shlex
import shutil
from pathlib import Path

import bpy
import pytest
import reference
import web_manual
from processes import ROOT, run_script

import meshwright
from meshwright.addon.cli import entry as cli
from meshwright.addon.jobs import toolbox

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ARCHITECTURE = ROOT / "docs" / "development.md"  # Its example changes the package, and has a test of its own.


def blocks(page):
    """Each fenced example as its language, the file that its first line names if any, and its text."""
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(kind, "".join(re.findall(r"\A# (\S+\.\w+)\n", text)), text) for kind, text in found]


def commands_in(text):
    return [shlex.split(line.removeprefix("blender -c "), comments=True) for line in text.splitlines()]


def run_command(program, *words):
    if program == "meshwright":
        assert cli.run(words) == 0
    elif program == "mkdir":
        Path(*words).mkdir()
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    else:
        assert (program, *words) == ("pip", "install", ".")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p) and p != ARCHITECTURE], ids=lambda p: p.name)
def test_the_examples_run(page, scene, tmp_path, monkeypatch):
    if page.name == "batch.md" and bpy.app.binary_path:
        pytest.skip("An executable's workers need the installed extension, which `make check-zip` tries")
    monkeypatch.chdir(tmp_path)
    names = {"bpy": bpy, "meshwright": meshwright}
    for kind, file, text in blocks(page):
        if file:
            Path(file).write_text(text)
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            assert kind == "sh"
            for words in commands_in(text):
                run_command(*words)
    assert not (meshwright.report(bpy.context.active_object) or {}).get("warnings")


def test_the_example_tool_works_when_added_to_a_copy(tmp_path):
    copy, lines = tmp_path / "meshwright", []
    for folder in ("addon", "operators", "panels", "solvers"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "__init__.py", copy)
    for _, file, text in blocks(ARCHITECTURE):
        if file:
            (copy / file).parent.mkdir(exist_ok=True)
            (copy / file).write_text(text)
        else:
            lines += [[*words[1:], "--report", "report.json", "--force"] for words in commands_in(text)]
    done = run_script(
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import bpy, meshwright; meshwright.register()\n"
        f"from meshwright.addon.cli import entry as cli; assert not any(map(cli.run, {lines!r}))\n"
        "assert bpy.types.MESHWRIGHT_PT_round_off",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert '"radius"' in (tmp_path / "report.json").read_text() and (tmp_path / "round.obj").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_scripts_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\(([^)]+)\)", text) + re.findall(r'src="([^"]+)"', text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings], link
    assert [name for name in re.findall(r"python (\S+\.py)", text) if "/" in name and not (ROOT / name).exists()] == []


def test_the_reference_is_current(addon):
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run `make docs`"


def test_what_the_benchmarks_and_scripts_import_from_the_package_exists():
    trees = [
        ast.parse(path.read_bytes()) for folder in ("benchmarks", "scripts") for path in (ROOT / folder).glob("*.py")
    ]
    for node in (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
        if node.module.startswith("meshwright"):
            names = [alias.name for alias in node.names]
            assert set(names) <= set(dir(importlib.__import__(node.module, fromlist=names))), node.module


def test_the_reference_gives_units(addon):
    options = {tool.name: tool.options for tool in reference.documented()}
    assert reference.unit(options["planarize"]["tolerance"]) == "%"
    assert reference.unit(options["export_fabrication"]["kerf"]) == "mm"
    assert reference.unit(options["size_beams"]["snow_load"]) == "kN/m²"


def test_the_web_manual_has_all_that_it_links_to(tmp_path):
    web_manual.write(tmp_path)
    for page in tmp_path.rglob("*.html"):
        for name, anchor in re.findall(r'(?:href|src)="([^"#:]*)#?([^":]*)"', page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.is_file(), (page.name, name)
            assert not anchor or f'id="{anchor}"' in target.read_text("utf-8")
    assert all((tmp_path / "docs" / f"{tool.page}.html").is_file() for tool in toolbox.TOOLS.values())
