"""The pages that `make docs` makes for the site: its front page from the README, and the command's from its help."""

import contextlib
import io
import pkgutil
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

from payoff_cli import commands
from payoff_cli.main import main


def on_files(files: Files, config: Any) -> Files:
    readme = Path(config.docs_dir).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for example in Path(config.docs_dir).with_name("examples").glob("*.*"):
        files.append(File.generated(config, f"examples/{example.name}", abs_src_path=str(example)))
    sections = [_help(module.name) for module in pkgutil.iter_modules(commands.__path__)]
    files.append(File.generated(config, "command.md", content="# The command\n\n" + "\n".join(sections)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The pages' links are written for the repository, where the README and the examples lie one folder up."""
    return markdown.replace("](../README.md", "](index.md").replace("](../examples/", "](examples/")


def _help(command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main([command, "--help"])
    return f"## {command}\n\n```text\n{text.getvalue()}```\n"
