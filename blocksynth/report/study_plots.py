"""The paper's plots of the mixing study, with the chain that `auto` runs added for comparison."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from blocksynth.sampler.study.schemas import AUTO, DONE, REDUCED, SIMPLE, TOO_LARGE

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_BLUE, _ORANGE, _GREEN, _RED, _PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_HOUSEHOLDS, _STEPS = "Households in the block, m", "Steps for a draw within ε = 1/(2e)"


def study_figures(
    blocks: pl.DataFrame, chains: pl.DataFrame, solution_counts: pl.DataFrame
) -> dict[str, Figure]:
    """The figures by file name, from the study's tables with `geoid` in place of `label`."""
    chains = chains.drop("households", "solutions", strict=False)
    rows = chains.join(blocks.select("geoid", "households", "solutions"), "geoid").sort("geoid", "gamma", "k")
    simple, reduced = rows.filter(chain=SIMPLE), rows.filter(chain=REDUCED)
    # A lone solution needs no chain, and a bound of zero has no place on a log scale.
    walked = rows.filter((pl.col("chain") == SIMPLE) | (pl.col("solutions") > 1))
    reduced = reduced.filter(pl.col("solutions") > 1)
    return {
        "solution-counts": _solution_counts(solution_counts),
        "steps-by-households": _steps_by_households(walked),
        "simple-steps-by-gamma": _steps_by_gamma(simple),
        "reduced-steps-by-solutions": _steps_by_solutions(reduced.filter(k=3)),
        "reduced-steps-by-k": _steps_by_k(reduced),
        "best-gamma": _best_parameter(simple, "gamma", "γ", "simple"),
        "best-k": _best_parameter(reduced, "k", "k", "reduced"),
        "time-per-step": _time_per_step(walked),
    }


def _canvas(title: str, x: str, y: str, *, log_x: bool = False, log_y: bool = True) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.5, 5.2), layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear", axisbelow=True)
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    if x == _HOUSEHOLDS:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, axes


def _finish(figure: Figure, axes: Axes) -> Figure:
    if not axes.has_data():
        axes.text(0.5, 0.5, "No blocks to show", ha="center", transform=axes.transAxes)
    elif axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure


def _scatter(
    axes: Axes, rows: pl.DataFrame, x: str | pl.Expr, y: str, label: str, colour: str, marker: str
) -> None:
    rows = rows.filter(pl.col(y) > 0)
    if len(rows):
        axes.scatter(
            rows.select(x).to_series(), rows[y], s=18, c=colour, marker=marker, alpha=0.7, label=label
        )


def _mark_missing(
    axes: Axes, rows: pl.DataFrame, label: str, colour: str, marker: str, level: int = 0
) -> None:
    """Blocks that have no value, in a row along the top. The marks grow with the number of blocks."""
    if len(rows):
        tally = rows.unique("geoid").group_by("households").len().sort("households")
        x, label = tally["households"].to_numpy(), f"{label} ({tally['len'].sum()})"
        heights, sizes = np.full(len(x), 0.97 - 0.04 * level), 14 + 14 * tally["len"].to_numpy()
        axes.scatter(
            x, heights, s=sizes, c=colour, marker=marker, label=label, transform=axes.get_xaxis_transform()
        )
        axes.update_datalim(np.column_stack([x, heights]), updatey=False)
        axes.set_ymargin(0.16)


def _best(rows: pl.DataFrame) -> pl.DataFrame:
    """Each block's row with the least lower bound."""
    return (
        rows.drop_nulls("lower_bound").sort("lower_bound", maintain_order=True).unique("geoid", keep="first")
    )


def _solution_counts(counted: pl.DataFrame) -> Figure:
    title, y = "How many solutions blocks have", "Share of blocks with at least this many"
    figure, axes = _canvas(title, "Solutions", y, log_x=True)
    if len(counted):
        values, blocks = np.unique(counted["solutions"].to_numpy(), return_counts=True)
        censored = counted["censored"].sum() / len(counted)
        label = f"{len(counted):,} random blocks; {censored:.0%} reach the cap or the budget for counting"
        shares = blocks[::-1].cumsum()[::-1] / len(counted)
        axes.step(np.maximum(values, 1), shares, where="pre", c=_BLUE, label=label)
        axes.set(yscale="linear", ylim=(0, 1.02))
    return _finish(figure, axes)


def _steps_by_households(rows: pl.DataFrame) -> Figure:
    figure, axes = _canvas("Steps that each chain needs", _HOUSEHOLDS, _STEPS)
    simple, reduced, m = rows.filter(chain=SIMPLE), rows.filter(chain=REDUCED, k=3), pl.col("households")
    _scatter(axes, _best(simple), m, "lower_bound", "Simple at its best γ: lower bound", _BLUE, "o")
    _scatter(axes, reduced, m, "lower_bound", "Reduced, k = 3: lower bound", _ORANGE, "^")
    _scatter(axes, reduced, m, "upper_bound", "Reduced, k = 3: upper bound", _GREEN, "v")
    _scatter(
        axes, rows.filter(chain=AUTO), m + 0.35, "upper_bound", "auto's chain: upper bound", _PURPLE, "s"
    )
    _mark_missing(axes, simple.filter(status=TOO_LARGE), "Too large for the simple chain", _RED, "x")
    return _finish(figure, axes)


def _steps_by_gamma(simple: pl.DataFrame) -> Figure:
    figure, axes = _canvas("The simple chain's lower bound, a line for each block", "γ", _STEPS)
    done = simple.filter(status=DONE)
    for block in done.partition_by("geoid"):
        axes.plot(block["gamma"], block["lower_bound"], c=_BLUE, alpha=0.35, linewidth=1)
    _scatter(axes, done.filter(precise=False), "gamma", "lower_bound", "λ₂ did not converge", _RED, "^")
    return _finish(figure, axes)


def _steps_by_solutions(reduced: pl.DataFrame) -> Figure:
    figure, axes = _canvas(
        "The reduced chain at k = 3, by number of solutions", "Solutions", _STEPS, log_x=True
    )
    _scatter(axes, reduced, "solutions", "lower_bound", "Lower bound", _ORANGE, "^")
    _scatter(axes, reduced, "solutions", "upper_bound", "Upper bound", _GREEN, "v")
    _scatter(axes, reduced, "solutions", "hybrid_bound", "Upper bound from the hybrid's start", "0.2", "_")
    return _finish(figure, axes)


def _steps_by_k(reduced: pl.DataFrame) -> Figure:
    figure, axes = _canvas("The reduced chain's lower bound for each k", _HOUSEHOLDS, _STEPS)
    for level, (k, colour, marker) in enumerate([(2, _BLUE, "o"), (3, _ORANGE, "^"), (4, _GREEN, "s")]):
        rows, x = reduced.filter(k=k), pl.col("households") + 0.25 * (k - 3)
        _scatter(axes, rows, x, "lower_bound", f"k = {k}", colour, marker)
        _mark_missing(
            axes, rows.filter(pl.col("components") > 1), f"Disconnected at k = {k}", colour, "+", level
        )
        _mark_missing(axes, rows.filter(status=TOO_LARGE), f"Too large at k = {k}", colour, "x", level)
    return _finish(figure, axes)


def _best_parameter(rows: pl.DataFrame, column: str, symbol: str, chain: str) -> Figure:
    title = f"The {chain} chain's best {symbol}; area shows the number of blocks"
    figure, axes = _canvas(title, _HOUSEHOLDS, f"{symbol} with the least lower bound", log_y=False)
    # A block with a value missing might have done best at that one.
    complete = rows.filter((pl.col("status") == DONE).all().over("geoid"))
    tally = _best(complete).group_by("households", column).len().sort("households", column)
    if len(tally):
        axes.scatter(tally["households"], tally[column], s=25 * tally["len"].to_numpy(), c=_BLUE, alpha=0.6)
        axes.set_yticks(rows[column].unique().sort().to_list())
        axes.set_ymargin(0.15)
    return _finish(figure, axes)


def _time_per_step(rows: pl.DataFrame) -> Figure:
    figure, axes = _canvas("Processor time for one step", "", "Nanoseconds", log_y=False)
    chains = {"Simple,\nγ = 0.8": rows.filter(chain=SIMPLE, gamma=0.8)}
    chains |= {f"Reduced,\nk = {k}": rows.filter(chain=REDUCED, k=k) for k in (2, 3, 4)}
    chains["auto's chain"] = rows.filter(chain=AUTO)
    times = {name: part["seconds_per_step"].drop_nulls().to_numpy() * 1e9 for name, part in chains.items()}
    if times := {name: values for name, values in times.items() if len(values)}:
        axes.boxplot(list(times.values()), tick_labels=list(times), medianprops={"color": _BLUE})
        axes.set_ylim(bottom=0)
    return _finish(figure, axes)
