"""The code in the README, the docs and the examples runs."""

import inspect
import io
import re
import runpy
from collections import defaultdict
from pathlib import Path

import pytest

import fastcopula as fc

ROOT = Path(__file__).parents[1]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if code_of(page)]


def run_page(code, name):
    """Run a page's code, and return what each of its lines printed, by line number."""
    printed = defaultdict(str)

    def record(*values, **options):
        print(*values, **options, file=(text := io.StringIO()))
        printed[inspect.currentframe().f_back.f_lineno] += text.getvalue()

    exec(compile(code, name, "exec"), {"print": record})
    return printed


def broken_promises(code, printed):
    """A comment `# prints: text` is its own line's whole output; "..." stands for any text."""
    broken = []
    for number, line in enumerate(code.splitlines(), 1):
        if promise := line.partition("# prints: ")[2]:
            pattern = ".*".join(map(re.escape, promise.split("...")))
            if not re.fullmatch(pattern, printed[number].strip(), re.S):
                broken.append((promise, printed[number]))
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    printed = run_page(code_of(page), page.name)
    assert printed
    assert broken_promises(code_of(page), printed) == []


def test_a_promise_is_not_kept_by_another_line_or_by_a_part_of_its_own():
    code = "print(3)  # prints: 3\nprint(4)  # prints: 3\nprint(0.31)  # prints: 3"
    assert broken_promises(code, run_page(code, "page")) == [("3", "4\n"), ("3", "0.31\n")]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.slow
def test_currency_example(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples" / "currency_risk.py"))
    assert names["returns"].shape[1] >= 10
    assert 4 < names["student"].copula.df < 15
    assert "Student t copula" in capsys.readouterr().out
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_credit_example(capsys):
    gaussian, student, stressed = runpy.run_path(str(ROOT / "examples" / "credit_portfolio.py"))[
        "results"
    ].values()
    assert gaussian.es[-1] < student.es[-1] < stressed.es[-1]
    assert "property" in capsys.readouterr().out


@pytest.mark.slow
def test_wide_example(capsys):
    fitted, true = runpy.run_path(str(ROOT / "examples" / "wide_portfolio.py"))["main"](50_000)
    assert abs(fitted.var / true.var - 1).max() < 0.1
    assert abs(fitted.es / true.es - 1).max() < 0.1
    assert "peak memory" in capsys.readouterr().out


def test_the_reference_has_every_public_name_and_argument():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in fc.__all__:
        assert re.search(rf"`{name}[`(]", page), name
    for name, arguments in re.findall(r"`(\w+)\((.*?)\)`", page):
        if name in fc.__all__ and "..." not in arguments:
            shown = re.findall(r"\w+", arguments)
            assert shown == list(inspect.signature(getattr(fc, name)).parameters), name
