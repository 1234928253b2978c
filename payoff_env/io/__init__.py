"""How files are read and written. `agents` may use the names in `__all__`, which are not public."""

from payoff_env.io.files import FilePath, atomic_write, check_outputs, read_bytes, require_suffix
from payoff_env.io.safe_csv import write_csv
from payoff_env.io.strict_json import check_format_version, json_text, parse_json, read_json, write_json

__all__ = [
    "FilePath",
    "atomic_write",
    "check_format_version",
    "check_outputs",
    "json_text",
    "parse_json",
    "read_bytes",
    "read_json",
    "require_suffix",
    "write_csv",
    "write_json",
]
