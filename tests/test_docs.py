"""The manual's examples run, its links lead somewhere, and its references are complete."""

import ast
import dataclasses
import re
import shlex
import shutil
import sys

import pytest
import typer.main
from typer.testing import CliRunner

import gtfs_sync
from gtfs_sync.cli.app import build_app
from gtfs_sync.model.score import Score
from tests.support.program import ROOT, run_program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?ms)^( *)```(\w*)\n(.*?)^\1```$")


def read(page):
    return page.read_text(encoding="utf-8")


def steps(text):
    """Yield a page's examples, as ("file", name, text), ("sh", line) or ("python", code)."""
    for indent, language, body in BLOCK.findall(text):
        body = re.sub(f"(?m)^{indent}", "", body)
        if name := re.match(r"# (\S+\.(?:toml|csv))\n", body):
            yield "file", name[1], body
        elif language == "python":
            yield "python", runnable(body)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                if line.startswith("gtfs-sync"):
                    yield "sh", line


def runnable(code):
    """Return a whole example, or only the imports of a fragment about the inner modules."""
    if re.search(r"(?m)^(import gtfs_sync$|from gtfs_sync import )", code):
        return code
    imports = (ast.Import, ast.ImportFrom)
    return "\n".join(ast.unparse(n) for n in ast.parse(code).body if isinstance(n, imports))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", read(page)))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_examples_are_found_in_every_form():
    """Continued lines are joined, settings files come first, and other blocks are left alone."""
    page = (
        "```toml\n# a.toml\nseed = 1\n```\n```text\ngtfs-sync no\n```\n"
        "1. Then\n   ```sh\n   pip install x\n   gtfs-sync a \\\n   b\n   ```\n"
    )
    assert [step[-1] for step in steps(page)] == ["# a.toml\nseed = 1\n", "gtfs-sync a  b"]


@pytest.mark.real
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(read(p)))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """Each page starts in a folder that holds only the sample city.

    The README's go through a shell. The others share this process and its loaded kernels.
    """
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "sample_feeds", tmp_path / "sample_feeds")
    for kind, *step in steps(read(page)):
        if kind == "file":
            (tmp_path / step[0]).write_text(step[1], encoding="utf-8")
        elif page.name == "README.md":
            run_program("bash" if kind == "sh" else sys.executable, "-c", step[0], cwd=tmp_path)
        elif kind == "python":
            exec(step[0], {})
        else:
            words = shlex.split(step[0])[1:]
            done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
            assert done.exit_code == 0, f"{step[0]}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    """The file exists, and so does the heading."""
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", BLOCK.sub("", read(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_no_page_has_a_name_that_sphinx_uses():
    """The site's own page of that name would replace it, with no warning."""
    assert not {"search", "genindex", "py-modindex"} & {page.stem for page in PAGES}


def test_the_reference_names_every_command_and_option():
    """Those that are settings may stand on that page instead. Neither names an unknown one."""
    text = read(ROOT / "docs" / "commands.md") + read(ROOT / "docs" / "settings.md")
    program = typer.main.get_command(build_app())
    assert [name for name in program.commands if f"gtfs-sync {name} " not in text] == []
    parameters = [p for command in (program, *program.commands.values()) for p in command.params]
    options = {name for p in parameters for name in (*p.opts, *p.secondary_opts) if name[0] == "-"}
    ours = re.sub(r"(?m)^dask .*", "", text)
    assert set(re.findall(r"(?<![\w#\"-])--?[a-z][a-z-]*", ours)) == options | {"--help"}


def test_the_reference_names_every_key_of_a_score():
    """Scripts read these."""
    text = read(ROOT / "docs" / "json.md")
    assert [f.name for f in dataclasses.fields(Score) if f"`{f.name}`" not in text] == []


def test_the_api_page_names_every_public_name():
    """Each is set as code."""
    text = read(ROOT / "docs" / "api.md")
    assert [name for name in gtfs_sync.__all__ if not re.search(rf"`{name}\b", text)] == []
