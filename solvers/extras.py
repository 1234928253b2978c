"""Libraries that only an extra installs."""

from importlib.util import find_spec


def require_extra(extra: str, *modules: str) -> None:
    """Raise an `ImportError` of one line, with the install command, unless these top-level modules can be found."""
    for module in modules:
        if find_spec(module) is None:
            raise ImportError(f"{module} is not installed: run pip install 'payoff-env[{extra}]'", name=module)
