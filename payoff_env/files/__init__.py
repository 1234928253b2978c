"""Tables in; designs, attackers and maps in and out. `agents` may use the names in `__all__`, which are not public."""

from payoff_env.files.disk import FilePath, atomic_write, check_outputs, read_bytes, require_suffix
from payoff_env.files.safe_csv import write_csv
from payoff_env.files.strict_json import check_format_version, json_text, parse_json, read_json, write_json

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
