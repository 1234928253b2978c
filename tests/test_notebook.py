"""The example notebook runs, and ends in a report and a roster."""

import ast
import json
import shutil
from pathlib import Path

import nbformat
import pytest

from tests.paths import ROOT

EXAMPLES = ROOT / "examples"


def run(cell, namespace):
    """Run a cell as Jupyter does, without the seconds that a kernel takes to start. Returns its last expression."""
    code = ast.parse(cell.source)
    last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.parse("None").body[0].value
    exec(compile(code, cell.id, "exec"), namespace)
    return eval(compile(ast.Expression(last), cell.id, "eval"), namespace)


def test_the_notebook_goes_from_sightings_to_a_report_and_a_roster(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    notebook = nbformat.read("sightings_to_fines.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells, found = [cell for cell in notebook.cells if cell.cell_type == "code"], {}
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    with pytest.warns(UserWarning, match="attacker_penalty is -20"):  # as the notebook says
        shown = [run(cell, found) for cell in cells]
    assert all(len(repr(value).splitlines()) < 20 for value in shown)
    assert sum(hasattr(value, "savefig") for value in shown) == 1

    comparison = found["comparison"]
    assert comparison.after.value > comparison.before.value
    features = json.loads(Path("fines.geojson").read_text())["features"]
    assert {feature["geometry"]["type"] for feature in features} == {"Polygon"}
    assert min(feature["properties"]["attacker_penalty"] for feature in features) == pytest.approx(-20)
    assert "Raise the fine in the zone West by 10 thousand francs." in Path("plan.html").read_text(encoding="utf-8")
    assert Path("march.gpx").read_text(encoding="utf-8").count("<rte>") == 30 * 3
