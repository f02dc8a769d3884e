"""The examples of the manual, the README and the docstrings."""

import doctest
import re
from pathlib import Path

import pytest

import wavebound

CRATE = Path(__file__).parents[1]
PAGES = [CRATE.parents[1] / "docs/python.md", CRATE / "README.md"]
EXAMPLES = [
    pytest.param(code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_example(code):
    assert "assert" in code
    exec(code, {})
    assert not list(Path().iterdir())


def test_docstring():
    failed, attempted = doctest.testmod(wavebound)
    assert attempted > 0 == failed
