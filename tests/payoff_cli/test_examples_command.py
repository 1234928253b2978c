"""`payoff-env examples`, which gives an installed package the checkout's data."""

import tomllib
from pathlib import Path

from payoff_cli.commands.examples import NAMES
from payoff_cli.main import main
from tests.paths import ROOT

CHECKOUT = ROOT / "examples"


def contents(paths):
    return {path.name: path.read_bytes() for path in paths}


def test_it_writes_plain_copies_of_the_checkouts_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    originals = [path for path in CHECKOUT.iterdir() if path.suffix in (".csv", ".geojson", ".gpx")]
    assert not any(path.is_symlink() for path in originals)  # Git on Windows checks a link out as a line of text
    assert main(["examples"]) == 0 and main(["examples"]) == 0
    assert contents(Path("examples").iterdir()) == contents(originals)


def test_an_edited_example_is_kept(tmp_path, capsys):
    (tmp_path / "records.csv").write_bytes(b"mine")
    assert main(["examples", str(tmp_path)]) == 1
    assert "records.csv, which differs" in capsys.readouterr().err
    assert contents(tmp_path.iterdir()) == {"records.csv": b"mine"}


def test_a_wheel_holds_the_data_where_the_command_looks_for_it(tmp_path, monkeypatch):
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]["targets"]["wheel"]
    (tmp_path / "payoff_env" / "data").mkdir(parents=True)
    for source, installed in wheel["force-include"].items():
        (tmp_path / installed).write_bytes((ROOT / source).read_bytes())
    monkeypatch.setattr("payoff_env.__file__", str(tmp_path / "payoff_env" / "__init__.py"))
    assert main(["examples", str(tmp_path / "out")]) == 0
    assert contents((tmp_path / "out").iterdir()) == contents(CHECKOUT / name for name in NAMES)
