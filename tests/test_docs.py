"""The README, the docs and the examples run as they stand."""

import re
import runpy
import shlex
import shutil

import pytest

from hbac_qutip.cli import main
from tests import oracle

PAGES = [oracle.ROOT / "README.md", *sorted((oracle.ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((oracle.ROOT / "examples").glob("*.py"))
FENCE = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(oracle.ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_prints_what_it_shows(page, capsys):
    text, namespace, end = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, None
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if language == "python":
            capsys.readouterr()
            exec(compile(code, page.name, "exec"), namespace)
            end = block.end()
        elif language == "text" and end is not None and not text[end : block.start()].strip():
            assert code in re.sub(r" +\n", "\n", capsys.readouterr().out)
        elif language == "sh":
            for line in code.splitlines():
                if line.startswith("hbac "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
    for link in re.findall(r'(?:\]\(|src=")((?!https:)[^)"#]+)', FENCE.sub("", text)):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_draws_figures_that_the_docs_show(example, tmp_path):
    runpy.run_path(str(example), run_name="__main__")
    drawn = [figure.name for figure in tmp_path.glob("*.png")]
    docs = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert drawn
    assert [name for name in drawn if f"figures/{name}" not in docs] == []
