import runpy

from tests.paths import ROOT


def test_the_page_is_what_the_docstrings_say():
    script = runpy.run_path(str(ROOT / "docs" / "write_environments.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "run: python docs/write_environments.py"
    for heading in ("Action space", "Observation space", "Rewards", "Episode end", "Information", "Arguments"):
        assert written.count(f"\n### {heading}\n") == written.count("\n## ") >= 5
