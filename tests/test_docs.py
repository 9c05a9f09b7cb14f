"""The manual's examples run, and its links lead somewhere."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EXAMPLE = re.compile(r"```python\n(.*?)```(?:\s*```output\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# These compile several theories each.
SLOW = "tutorial", "fitting", "resonances", "kozai"
WITH_EXAMPLES = [
    pytest.param(page, marks=[pytest.mark.slow] * (Path(page).stem in SLOW))
    for page, text in PAGES.items()
    if "```python" in text
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    """Where an `output` block follows, they print its words, and its numbers to 3% or a digit."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for block, output in EXAMPLE.findall(PAGES[page]):
        exec(block, names)
        printed = capsys.readouterr().out
        if output:
            assert NUMBER.sub(" ", printed).split() == NUMBER.sub(" ", output).split(), printed
            for found, shown in zip(NUMBER.findall(printed), NUMBER.findall(output), strict=True):
                digit = 10.0 ** Decimal(shown).as_tuple().exponent
                assert float(found) == pytest.approx(float(shown), 0.03, 1.01 * digit), printed
    assert "js" in names


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"^    .*", "", PAGES[page], flags=re.MULTILINE)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
