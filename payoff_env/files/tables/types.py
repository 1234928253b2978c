"""Types of attacker, from a table of their own or from further columns of the sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from payoff_env.files.tables import sites
from payoff_env.files.tables.groups import GroupedTable, optional_numbers
from payoff_env.files.tables.headers import NoHeaderError, Schema
from payoff_env.files.tables.numbers import Mark, decimal_mark
from payoff_env.files.tables.opening import Source, read_table
from payoff_env.files.tables.table import Table
from payoff_env.play.memoryless import BestResponse, Memoryless
from payoff_env.play.mixtures import AttackerType, Mixture
from solvers import Game
from solvers.game import PAYOFF_FIELDS
from solvers.support.validation import Floats, flag, require_type

SCHEMA = Schema(
    titles={
        "type": ("type", "attacker type", "type name"),
        "target": ("target", "target name", "site", "site name", "cell"),
        "share": ("share", "shares", "weight"),
        **{field: sites.SCHEMA.titles[field] for field in PAYOFF_FIELDS},
    },
    required=("type", "target"),
    guarded=("share", *PAYOFF_FIELDS),
)

Types = dict[str, dict[str, Floats]]
"""Each type's own payoffs, by his name. They are NaN where he has the game's."""


def read_types(
    path: Source,
    game: Game,
    attacker: Memoryless | Sequence[Memoryless] | None = None,
    weights: ArrayLike | None = None,
    *,
    penalty_sizes: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Mixture:
    """The types of attacker in a table, each with his own reach and payoffs. An empty cell keeps the game's payoff.

    Parameters
    ----------
    path
        A table with a row for each `type` and each `target` that he can reach, and optionally his `share` and any of
        the four payoffs. Or the table of sites, with further columns such as `attacker_reward: local`.
    game
        The game whose targets the table names.
    attacker
        How the types choose: one attacker for all, or one for each in the table's order. By default they respond best.
    weights
        Their shares, in place of the table's. Without either, the shares are equal.
    penalty_sizes, decimal, encoding, sheet
        As for `read_game`.

    Returns
    -------
    Mixture
        Of one `AttackerType` for each type.

    Examples
    --------
    >>> from payoff_env import Deterrable, read_game, read_types
    >>> riders = read_types("examples/routes.csv", read_game("examples/stations.csv"), Deterrable(1, 0.5))
    >>> len(riders.attackers)
    5
    """
    require_type("game", game, Game)
    as_sizes, shares = flag("penalty_sizes", penalty_sizes), None
    try:
        table = read_table(path, sites.SCHEMA, encoding, sheet)
        titles = type_columns(table)
    except NoHeaderError:
        titles = {}
    if titles:
        table = read_table(path, sites.schema_with({key: (title,) for key, title in titles.items()}), encoding, sheet)
        types = _from_columns(table, list(titles), game, as_sizes, decimal)
    else:
        try:
            table = GroupedTable.of(read_table(path, SCHEMA, encoding, sheet), "type")
        except NoHeaderError as error:
            raise ValueError(
                f"{error}. In a table of sites, title a type's columns like 'attacker_reward: local'"
            ) from None
        types, shares = _from_rows(table, game, as_sizes, decimal)

    rules = list(attacker) if isinstance(attacker, Sequence) else [attacker or BestResponse()]
    if len(rules) not in (1, len(types)):
        raise ValueError(
            f"{table.source} has {len(types)} types, so give one attacker for all or one for each, not {len(rules)}"
        )
    members = []
    for (name, own), rule in zip(types.items(), rules * len(types), strict=False):
        given = {field: values for field, values in own.items() if not np.isnan(values).all()}
        filled = {field: np.where(np.isnan(values), getattr(game, field), values) for field, values in given.items()}
        members.append(AttackerType(rule, name=name, **filled))
    return Mixture(members, shares if weights is None else weights)


def type_columns(table: Table) -> dict[str, str]:
    """The titles in a table of sites that name a payoff and a type, each under the key `type:payoff`."""
    found = {}
    for title in table.unread:
        first, _, second = map(str.strip, title.partition(":"))
        for payoff, name in ((first, second), (second, first)):
            if name and (field := sites.SCHEMA.field(payoff)) in PAYOFF_FIELDS:
                found[f"{name}:{field}"] = title
                break
    return found


def _from_columns(table: Table, keys: list[str], game: Game, as_sizes: bool, decimal: str | None) -> Types:
    if table.rows.size != game.n_targets or (table.names and game.names and tuple(table.names) != game.names):
        raise ValueError(f"{table.source} gives types as columns, so it must list the game's sites, in their order")
    mark, types = decimal_mark(table, [*keys, *PAYOFF_FIELDS], decimal), Types()
    with table.faults.gathered():
        for key in keys:
            name, _, field = key.rpartition(":")
            types.setdefault(name, {})[field] = _payoffs(table, mark, key, as_sizes)
    return types


def _from_rows(table: GroupedTable, game: Game, as_sizes: bool, decimal: str | None) -> tuple[Types, Floats | None]:
    mark, types = decimal_mark(table, list(filter(table.has, (*PAYOFF_FIELDS, "share"))), decimal), Types()
    with table.faults.gathered():
        targets, given = np.array(table.targets(game)), optional_numbers(table, mark, "share", shares=True)
        table.require(~(given < 0), "share", "a share must be >= 0")
        payoffs, shares = {field: _payoffs(table, mark, field, as_sizes) for field in PAYOFF_FIELDS}, []
        for name, rows in table.groups().items():
            for repeat in np.delete(rows, np.unique(targets[rows], return_index=True)[1]):
                table.report(repeat, "target", "this type has an earlier row for the same target")
            types[name] = {field: np.full(game.n_targets, np.nan) for field in PAYOFF_FIELDS}
            types[name]["attacker_penalty"][:] = -np.inf
            for field, values in payoffs.items():
                types[name][field][targets[rows]] = values[rows]
            shares.append(table.one_for(rows, "share", given))
            if shares[-1] is None and table.has("share"):
                table.report(rows[0], "share", "this type has no share in any of his rows")
    if table.has("share") and not any(shares):
        raise ValueError(f"{table.source}: every share is 0, but some type must come")
    return types, np.array(shares) if table.has("share") else None


def _payoffs(table: Table, mark: Mark, key: str, as_sizes: bool) -> Floats:
    values = optional_numbers(table, mark, key)
    if (is_empty := np.isnan(values)).all():
        return values
    out_of_reach = np.isinf(values) & key.endswith("attacker_penalty")  # whatever the sign of the others
    checked = sites.checked_payoff(table, key, np.where(is_empty | out_of_reach, 0, values), as_sizes)
    return np.select([is_empty, out_of_reach], [np.nan, -np.inf], checked)
