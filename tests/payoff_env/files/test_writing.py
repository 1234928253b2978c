"""Writing files: whole or not at all, strict, and with text kept as text."""

import csv
import json
import math
import os
import stat
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from payoff_env.files import disk, safe_csv, strict_json
from payoff_env.text import rounded, visible
from solvers.support.validation import require_extra

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no modes, and its symlinks need a privilege")


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError, ValueError])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(failure, tmp_path):
    (path := tmp_path / "kept").write_text("old")
    with pytest.raises(failure), disk.atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("kept", "old")]


@posix_only
def test_a_write_keeps_links_and_permissions(tmp_path):
    (real := tmp_path / "real").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(real)
    strict_json.write_json(link, 1)
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "1\n", 0o600)


@pytest.mark.parametrize("like_windows", [False, True])
def test_a_read_only_file_is_replaced_and_stays_read_only(like_windows, tmp_path, monkeypatch):
    def unless_read_only(action):
        def refusing(*paths, **options):
            if paths[-1].exists() and not paths[-1].stat().st_mode & stat.S_IWUSR:
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return refusing

    if like_windows:
        for name in ("replace", "unlink"):
            monkeypatch.setattr(Path, name, unless_read_only(getattr(Path, name)))
    (path := tmp_path / "locked").touch(mode=0o444)
    mode = path.stat().st_mode
    strict_json.write_json(path, 1)
    with pytest.raises(KeyboardInterrupt), disk.atomic_write(path):
        raise KeyboardInterrupt
    assert (path.read_text(), path.stat().st_mode, list(tmp_path.iterdir())) == ("1\n", mode, [path])


def test_an_error_names_the_file_and_not_its_draft(tmp_path):
    with pytest.raises(FileNotFoundError, match="wanted"):
        strict_json.write_json(tmp_path / "absent" / "wanted", 1)


@posix_only
def test_an_input_is_recognised_under_any_name(tmp_path):
    (source := tmp_path / "in.csv").touch()
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    for name in ("in.csv", "sub/../in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(ValueError, match="it is also an input"):
            disk.check_outputs([None, tmp_path / name], [source])
    for names, cause in ((["new", "new"], "another output"), (["sub"], "is a folder"), (["no/new"], "does not exist")):
        with pytest.raises(ValueError, match=cause):
            disk.check_outputs([tmp_path / name for name in names], [source])


def test_json_is_strict():
    document = {
        "a": np.array([1, np.inf, -np.inf, np.nan]),
        "b": [{"c": np.int64(2)}],
        "d": strict_json.json_bound(math.inf),
    }
    read = json.loads(strict_json.json_text(document), parse_constant=pytest.fail)
    assert read == {"a": [1, "inf", "-inf", None], "b": [{"c": 2}], "d": None}


def test_a_formula_stays_text_and_a_number_a_number(tmp_path):
    safe_csv.write_csv(
        path := tmp_path / "out.csv", ["=h"], [["=SUM(A1)", " +1", "@x", "-a", "$5 $", np.float64(-2), None]]
    )
    assert path.read_bytes() == b"'=h\r\n'=SUM(A1),' +1,'@x,'-a,$5 $,-2.0,\r\n"


@given(st.text("'=+-@\t\r\n a,\"é", max_size=5))
def test_any_text_is_guarded_and_comes_back(tmp_path_factory, text):
    safe_csv.write_csv(path := tmp_path_factory.getbasetemp() / "guarded.csv", [text, "x"], [])
    with path.open(encoding="utf-8-sig", newline="") as file:
        ((cell, _),) = csv.reader(file)
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert safe_csv.unguarded(cell) == text
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == ("é" in text)


def test_control_characters_are_spelled_out():
    assert visible("a\x1b[2J\n\x9b\u202e北\u200d") == "a\\x1b[2J\\n\\x9b\\u202e北\u200d"
    assert visible("North-western boundary post 17", 12) == "North-w…t 17"


def test_rounding_keeps_whole_sums():
    assert list(map(rounded, [1234567.8, 9999.7, 1.23456, -0.0, 1.5e-7])) == [
        "1234568",
        "10000",
        "1.235",
        "0",
        "1.5e-07",
    ]


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(ImportError, match=r'^not_here is not installed: run pip install "payoff-env\[rl\]"$'):
        require_extra("rl", "json", "not_here")
