"""`payoff-env benchmark`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from payoff_cli import options
from payoff_cli.printing import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from agents.benchmarking.run import Benchmark

DEFAULT_DESIGNERS = ("none", "random", "hill_climb", "exact")
DEFAULT_SUITE = "paper-l1-10"
DEFAULT_GAMES = 100
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

TABLE_ONLY = (
    *("resources", "budget", "deter_only", "step", "max_fine", "min_reward"),
    *("penalty_sizes", "decimal", "encoding", "sheet"),
)
TABLE_OR_FAMILY = ("planners", "norm", "attacker", "rationality", "weights", "time_limit")


def benchmark(
    context: Context,
    designers: Annotated[
        list[str] | None,
        Argument(
            metavar="[DESIGNER]...",
            help="none, random, look_ahead, hill_climb, paper_optimum, learned, a method of solve, a checkpoint's path"
            f" or module:function. By default: {' '.join(DEFAULT_DESIGNERS)}. For the repeated suites, defenders:"
            " equilibrium, adaptive, bayes, learned, a checkpoint's path or module:Class. For the seasonal suites,"
            " planners: prior, refit, thompson, hedged, learned, a checkpoint's path or module:Class.",
        ),
    ] = None,
    suite: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"FAMILY-NORM-TARGETS, a pattern such as 'fines-*', or all; for defenders, 'repeated-*';"
            f" for planners, 'seasonal-*'. Repeatable. By default: {DEFAULT_SUITE}.",
        ),
    ] = None,
    games: Annotated[
        int | None,
        Option(
            min=1, help=f"Use only this many games of each suite. Of a --family, or for --planners: {DEFAULT_GAMES}."
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="The seed of a --family, and of designers that draw at random.")] = 0,
    results: Annotated[
        Path | None,
        Option(metavar="FILE", help="Record each design's outcome in this .jsonl file, and resume from it."),
    ] = None,
    jobs: Annotated[int, Option(min=1, help="The number of processes.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the dask cluster at this address.")] = None,
    as_json: options.Json = False,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Save the scores as .csv, .json or .md. Repeatable.")
    ] = None,
    plot: options.Plot = None,
    table: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Score on your own game: a table, read with the flags of solve. A .csv, .tsv or .xlsx needs no flag.",
        ),
    ] = None,
    family: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Score on fresh games of a family, or of your own module:function(rng, n_targets). Its --attacker may"
            " also be a population: logit or any.",
        ),
    ] = None,
    targets: Annotated[int, Option(min=1, help="The number of targets in the games of a --family.")] = 10,
    planners: Annotated[
        bool,
        Option(
            "--planners",
            help="Score planners over seasons on the --table or --family, against attackers who are drawn about the"
            " --attacker.",
        ),
    ] = False,
    deviations: options.Deviations = None,
    norm: options.Norm = "l1",
    resources: options.Resources = 1,
    budget: options.Budget = None,
    deter_only: options.DeterOnly = False,
    step: options.Step = None,
    max_fine: options.MaxFine = None,
    min_reward: options.MinReward = None,
    attacker: options.Attacker = None,
    rationality: options.Rationality = None,
    weights: options.Weights = None,
    time_limit: Annotated[float, Option(help="Seconds in which to prove the optimum of each of your games.")] = 60,
    penalty_sizes: options.PenaltySizes = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
) -> None:
    """Score designers, defenders or planners, on the frozen suites or on your own games."""
    from agents.benchmarking import report
    from agents.benchmarking.attempts import DEFENDING, PLANNING
    from agents.benchmarking.results import suites_to_run
    from agents.benchmarking.run import Benchmark
    from agents.defending.defenders import BUILT_IN as DEFENDERS
    from agents.planning.planners import BUILT_IN as PLANNERS
    from agents.suites import for_role, seasonal
    from agents.suites.own import family_cases
    from agents.suites.suite import certified, checked_cases
    from payoff_env.families.populations import DESIGN_POPULATIONS
    from payoff_env.files.disk import check_outputs, require_suffix
    from payoff_env.files.tables.sites import Sites

    if scheduler is not None and jobs != 1:
        raise ValueError("give --jobs or --scheduler, but not both: a cluster has its own workers")
    for path in out or ():
        require_suffix(path, *report.FORMATS)
    if results:
        require_suffix(results, "jsonl")
    options.check_plot(plot)
    tables = [name for name in designers or () if name.lower().endswith(TABLE_SUFFIXES)]  # as solve and train take it
    if len(tables) + bool(table) > 1:
        raise ValueError("give one table at a time")
    if tables:
        table, designers = Path(tables[0]), [name for name in designers or () if name not in tables]
    _refuse_unless(table, context, TABLE_ONLY, "--table")
    _refuse_unless(family, context, ("targets",), "--family")
    _refuse_unless(table or family, context, TABLE_OR_FAMILY, "--table or --family")
    _refuse_unless(planners, context, ("deviations",), "--planners")
    population = attacker if attacker in DESIGN_POPULATIONS else None
    if population and (table or rationality is not None or weights is not None):
        raise ValueError(f"--attacker {population} draws attackers for a --family: it takes no table and no settings")
    if population and planners:
        raise ValueError(f"--planners draw their attackers about one logit attacker, not from --attacker {population}")
    opponent = options.opponent(None if population else attacker, rationality, weights)
    against = options.prior(opponent.attacker if attacker else None, deviations) if planners else opponent.attacker

    patterns = [name.strip() for names in suite or [] for name in names.split(",")]
    if frozen := for_role("defenders", patterns):
        if table or family:
            raise ValueError("--table and --family are for designers: try a defender on your design with simulate")
        contest, doing = Benchmark(designers or DEFENDERS, games, seed, DEFENDING), "Defending"
    elif (frozen := for_role("planners", patterns)) or planners:
        if (patterns and not frozen) or ((table or family) and not planners):
            raise ValueError("planners are scored on the seasonal suites, or on a --table or --family with --planners")
        contest, doing = Benchmark(designers or PLANNERS, games, seed, PLANNING), "Planning"
    else:
        for role, names, suites in (("planner", PLANNERS, "seasonal-*"), ("defender", DEFENDERS, "repeated-*")):
            for name in sorted(set(designers or ()) & set(names) - {"learned"}):
                raise ValueError(f"{name!r} is a {role}, and no designer: give --suite '{suites}'")
        frozen = suites_to_run(results, patterns or ([] if table or family else [DEFAULT_SUITE]))
        contest, doing = Benchmark(designers or DEFAULT_DESIGNERS, games, seed), "Designing"
    inputs = [table, opponent.file, *(file for entry in contest.entries.values() for file in entry.files)]
    own, assumptions = {}, list(opponent.assumptions)
    if table:
        sites = Sites(table, decimal, encoding, sheet)
        game = sites.game(resources, penalty_sizes)
        limit = options.budget_of(sites, budget, norm, step, deter_only, max_fine, min_reward)
        own[table.name] = checked_cases([game] * ((games or DEFAULT_GAMES) if planners else 1), limit, against, seed)
        assumptions += sites.assumptions(norm)
    if family:
        asked_norm = norm if _is_given(context, "norm") else None  # a user's family brings its own
        own[family], files = family_cases(
            family, asked_norm, targets, population or against, games or DEFAULT_GAMES, seed
        )
        inputs += files
    check_outputs([results, *(out or ()), plot], inputs)

    for name in frozen:
        contest.add(name)
    for name, cases in own.items():
        with progress("Proving optima", len(cases)) as advance:
            contest.add(certified(seasonal.OWN * planners + name, cases, time_limit, advance))
    with progress(doing, contest.size) as advance:
        for count in contest.run(results, jobs, scheduler):
            advance(count)
    _report(contest, as_json, out or [], plot)
    for assumption in assumptions:
        note(assumption)


def _is_given(context: Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "COMMANDLINE"


def _refuse_unless(source: object, context: Context, parameters: tuple[str, ...], flags: str) -> None:
    """A flag that would change nothing is a mistake."""
    for parameter in parameters:
        if not source and _is_given(context, parameter):
            raise ValueError(f"--{parameter.replace('_', '-')} is for {flags}: other games bring their own")


def _report(contest: "Benchmark", as_json: bool, out: list[Path], plot: Path | None) -> None:
    import agents
    from agents.benchmarking import report

    rows = contest.rows()
    if as_json:
        print_json(report.document(rows, contest.settings))
    else:
        print_table(*report.table(rows), text_columns=2)
        for line in report.scales(rows):
            say(line)
    for name, designer, score in rows:
        if score and score.failed:
            note(f"{designer} failed on {score.failed} of {score.games} games of {name}, first on {score.first_error}")
    for path in out:
        report.write_scores(path, rows, contest.settings)
    if plot:
        agents.plot_scores(rows, plot)
