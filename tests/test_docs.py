"""The examples in the README and docs/ run, and print what they show."""

import doctest
import os
import re
import shlex
import subprocess
import sys

import pytest

import dgl
from dgl.cli import command

from support import FILES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_console(block):
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    for line, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        options = {"shell": True, "text": True, "env": {**os.environ, "PATH": path}}
        result = subprocess.run(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
        assert doctest.OutputChecker().check_output(expected, result.stdout, doctest.ELLIPSIS), (
            result.stdout
        )


@each_page
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "network.dglib").symlink_to(FILES / "dglib" / "small-v2-w4.dglib")
    names = {}
    for language, block in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            exec(block, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, None)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            run_console(block)


@each_page
def test_no_shell_example_goes_unrun(page):
    """An `sh` block is not run here. It may only set up, test or benchmark the project itself."""
    for block in re.findall(
        r"^```(?:sh|bash|shell)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        for line in block.splitlines():
            assert line.startswith(("make ", "python tools/benchmark ", ".venv/bin/")), line


@pytest.mark.parametrize("name", command.commands)
def test_the_examples_in_the_help_parse(name):
    examples = re.findall(rf"^ +dgl {name} (.*)", command.commands[name].help, re.M)
    assert examples
    for line in examples:
        context = command.commands[name].make_context(name, shlex.split(line))
        positional = [value for value in context.params.values() if isinstance(value, tuple)]
        assert not any(word.startswith("--") for words in positional for word in words)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_every_public_name_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    methods = {n for cls in (dgl.TreeGraph, dgl.FlatGraph) for n in dir(cls) if n[0] != "_"}
    methods |= {n for n in dir(dgl.objects.ListGraph) if n[0] != "_"}
    names = *dgl.__all__, *dgl.network.__all__, *dgl.objects.__all__, *methods
    assert [name for name in names if not re.search(rf"\b{name}\b", text)] == []
