import ast
from pathlib import Path

import screener

ROOT = Path(__file__).parents[1]
FLOW = ["grid", "formats", "simulation", "certificate", "screening", "results", "sweep", "report"]


def test_imports_follow_the_flow():
    against = []
    for place, folder in enumerate(FLOW):
        for path in (ROOT / "screener" / folder).glob("*.py"):
            modules = (n.module for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom))
            later = tuple(f"screener.{name}" for name in [*FLOW[place + 1 :], "cli"])
            against += [(path.name, module) for module in modules if module.startswith(later)]
    assert against == []


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in screener.__all__:
        assert getattr(screener, name).__name__ == name
        assert f"`{name}" in page
