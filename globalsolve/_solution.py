"""The solution of a model, by any method."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from globalsolve._accuracy.euler_errors import DEFAULT_POINTS, SMALLEST_ERROR, Accuracy, assess
from globalsolve._accuracy.portfolio_errors import portfolio_errors
from globalsolve._analysis.lineup import FigureOptions, Lineup, check_sizes, chosen_variables
from globalsolve._analysis.statistics import Request, Sampling, Statistics, statistics
from globalsolve._analysis.summary import summarise, to_html
from globalsolve._cluster.connection import Scheduler
from globalsolve._cluster.tasks import threads_or_workers
from globalsolve._local.policy_table import policy_table
from globalsolve._local.rule import RuleWithPolynomial
from globalsolve._model.constraints import constraint_names
from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._simulation import extrapolation, probabilities, simulation
from globalsolve._simulation.evaluation import variables_at
from globalsolve._simulation.innovations import NOT_FORESEEN, innovations_of, own_path
from globalsolve._simulation.regimes import fitted_to, nodes_of, warn_of_replaced
from globalsolve._simulation.responses import Impulse, respond, rests_at_zero
from globalsolve._simulation.sampling import sample_ergodic_set, through
from globalsolve._storage import files
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError
from globalsolve._support.exports import with_distinct_index
from globalsolve._support.history import Attempt, as_table
from globalsolve._support.threads import threads

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from globalsolve._analysis.origin import Origin

_DEFAULT_PERIODS = 1_000


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Maps states to variables; get one from `solve` or `load_solution`.

    Variables are dated as Dynare reports them, and keep the units of the model block.
    """

    _rule: Rule
    #: How long the solve took.
    seconds: float
    #: The accuracy that the solver measured, if it did.
    _measured: Accuracy | None = field(default=None)
    _attempts: tuple[Attempt, ...] = ()
    #: A saved solution has none.
    _origin: Origin | None = None

    @property
    def model(self) -> Model:
        """The model that was solved, with any calibrated parameters."""
        return self._rule.model

    @property
    def method(self) -> str:
        return self._rule.method

    @property
    def converged(self) -> bool:
        """False if the economy is outside its grid in over a quarter of periods; `notes` say so.

        A solve that fails in any other way raises `ConvergenceError`.
        """
        return not (self._measured and self._measured.outside > extrapolation.MOST_OUTSIDE)

    @property
    def states(self) -> tuple[str, ...]:
        """Lags, exogenous processes and tagged states: ("k(-1)", "z")."""
        return self._rule.states

    @property
    def details(self) -> Mapping[str, Any]:
        """What the method chose and did: its grid, degree or order, and its steps."""
        return MappingProxyType(dict(self._rule.details))

    @property
    def history(self) -> pd.DataFrame:
        """A row for each grid that a global solve tried, in order; a local method has none.

        The columns are `method`, `grid`, `outcome`, `error` (the worst equation's mean Euler
        error, where it was measured) and `seconds`.
        """
        return as_table(self._attempts)

    @property
    def notes(self) -> tuple[str, ...]:
        """What you should know about how the file was read and solved."""
        notes = self.model.notes + self._rule.notes + self._improper_probabilities
        if not self.converged:
            notes += (extrapolation.mostly_outside(self._accuracy.outside),)
        return tuple(dict.fromkeys(notes))

    @cached_property
    def _improper_probabilities(self) -> tuple[str, ...]:
        return tuple(probabilities.improper_probabilities(self._rule))

    @property
    def stochastic_steady_state(self) -> pd.Series:
        """Where the economy rests if it expects shocks and none comes."""
        return self._series(self._rule.rest, "stochastic_steady_state")

    @property
    def steady_state(self) -> pd.Series:
        """The expansion point of the local solution."""
        return self._series(self._rule.steady_state, "steady_state")

    def __call__(self, states: Mapping[str, Any]) -> pd.DataFrame:
        """The variables, a row for each point; numbers and arrays broadcast together.

        States left out stand at the stochastic steady state. A variable that only reports, and
        needs a lag that is no state, is NaN unless that lag is given too.
        """
        return self._frame(variables_at(self._rule, states))

    def resolve(self, parameters: Mapping[str, float], *, jobs: int | None = None) -> Solution:
        """The solution at other parameters, by the same method and settings, starting from this.

        Parameters that are derived from them follow, and so does the steady state. "stderr e" sets
        the standard deviation of the shock e. A global method keeps its grid, which moves smoothly
        with the parameters; if a quick check finds that it no longer serves, a full solve follows,
        and `history` shows both. A saved solution needs its model's file, unchanged and in place.
        """
        from globalsolve._resolve import resolve

        return resolve(self, parameters, jobs)

    def simulate(
        self,
        periods: int | None = None,
        *,
        seed: int = 0,
        innovations: Any = None,
        shock_path: bool = False,
        regimes: Any = None,
        start: simulation.Start = "stochastic_steady_state",
        paths: int | None = None,
        burn: int = 0,
        jobs: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> pd.DataFrame:
        """A path, or a panel of them indexed by (path, period). Row 0 takes the first innovation.

        Parameters
        ----------
        periods
            1,000 by default, or as many as there are `innovations`.
        innovations
            In place of random draws: periods × shocks, in declared order and the file's units;
            paths × periods × shocks for a panel; columns by name; or a CSV file.
        shock_path
            Take as innovations the `periods` and `values` of the file's `shocks` blocks, and zeros
            after them. Each is a surprise; if Dynare's agents foresee it, `attrs["note"]` says so.
        regimes
            On a Markov chain of your own, its row in each period, counted from 1: a list, paths ×
            periods, or a CSV file. Without them, given `innovations` leave the regime as it starts.
        start
            The period before row 0: "stochastic_steady_state", "steady_state", or states by name.
        paths
            The size of a panel. Path k is the same in every panel with this seed.
        burn
            Periods to run and drop before row 0.
        scheduler
            A Dask cluster, as for `solve`, whose workers share the paths of a random panel.

        Returns
        -------
        DataFrame
            `attrs["outside_grid"]` is the share of periods beyond the grid.
        """
        refuse(
            whole_number("periods", periods, 1),
            whole_number("paths", paths, 1),
            whole_number("burn", burn, 0),
            whole_number("seed", seed, 0),
        )
        if shock_path:
            innovations = own_path(self.model, innovations, periods and burn + periods)
        rule, panel = self._rule, paths is not None or np.ndim(innovations) == 3
        memory = simulation.starting_memory(rule, start)
        nodes = None if regimes is None else nodes_of(rule, regimes)
        if nodes is not None and innovations is None:
            periods, paths = periods or max(len(nodes) - burn, 1), paths or nodes.shape[1]
            panel |= np.ndim(regimes) == 2
        if innovations is None:
            length = burn + (periods or _DEFAULT_PERIODS)
            nodes = None if nodes is None else fitted_to(nodes, length, paths or 1)
            with threads_or_workers(jobs, scheduler) as pool:
                path = simulation.random_paths(
                    rule, memory, length, range(paths or 1), seed, pool, nodes
                )
        else:
            draws = innovations_of(self.model, innovations)
            if draws.shape[1] < burn + (periods or 1) or len(draws) != (paths or len(draws)):
                raise InputError(
                    f"`innovations` has {draws.shape[1]} periods on {len(draws)} path(s), which "
                    "does not match `periods`, `burn` and `paths`."
                )
            draws = draws[:, : burn + periods] if periods else draws
            nodes = None if nodes is None else fitted_to(nodes, draws.shape[1], len(draws))
            own = draws.copy()
            path, draws = through(rule, np.tile(memory, (len(draws), 1)), draws, nodes)
            warn_of_replaced(rule, own)
        simulation.refuse_explosion(rule, path)
        table = self._over_time(path[:, burn:] if panel else path[0, burn:])
        simulation.report_undefined(table.columns[table.isna().any()])
        probabilities.warn_of_improper(rule, path[:, burn:])
        if shock_path and self.model.path_foreseen:
            table.attrs["note"] = NOT_FORESEEN
        given = None if innovations is None else draws[:, burn:]
        table.attrs["outside_grid"] = extrapolation.warn_on_simulation(rule, path[:, burn:], given)
        return table

    def moments(
        self,
        periods: int = 10**6,
        *,
        hp: float | None = None,
        exact: bool | None = None,
        seed: int = 0,
        jobs: int | None = None,
        scheduler: Scheduler | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> pd.DataFrame:
        """Ergodic `mean`, `std`, `autocorrelation`, `skewness` and excess `kurtosis` by variable.

        The periods are shared among at least 32 independent paths, each burnt in; their spread
        gives the standard errors `mean_se` and `std_se`. Memory is constant.

        Parameters
        ----------
        hp
            The smoothing of a Hodrick-Prescott filter. All but the mean are then the cycle's.
        exact
            Whether a first-order solution's are theoretical, as Dynare's. By default the
            filtered ones are, and the unfiltered are simulated. `attrs["exact"]` says.
        scheduler
            A Dask cluster, as for `solve`, whose workers share the paths. The result is the same.
        """
        exact = False if exact is None and hp is None else exact
        request = Request(periods=periods, seed=seed, hp=hp, exact=exact)
        return statistics(self._rule, request, jobs, scheduler, progress).report().moments()

    def correlations(self, periods: int = 10**6, **options: Unpack[Sampling]) -> pd.DataFrame:
        """Variables by variables. The options are those of `moments`; a first order is exact."""
        return self._statistics(options, periods=periods, correlations=True).correlations()

    def autocorrelations(
        self, lags: int = 5, *, periods: int = 10**6, **options: Unpack[Sampling]
    ) -> pd.DataFrame:
        """Variables by the lags 1 to `lags`, with the options of `correlations`."""
        return self._statistics(options, periods=periods, lags=lags).autocorrelations()

    def variance_decomposition(
        self, periods: int = 10**6, **options: Unpack[Sampling]
    ) -> pd.DataFrame:
        """Variables by shocks: the variance with that shock alone, as a share of that with all.

        The column `interaction` is what the shares leave of one, which is zero at first order.
        Correlated shocks are made orthogonal in declared order, as in Dynare. The options are those
        of `correlations`.
        """
        return self._statistics(options, periods=periods, decompose=True).variance_decomposition()

    def coefficients(self, degree: int | None = None) -> pd.DataFrame:
        """Dynare's policy table of a local solution, up to `degree`: a column a variable.

        Rows are "Constant", its "(correction)" for risk, and products of lags and shocks such as
        "k(-1)" and "k(-1),e". Lags are deviations from `steady_state`. A piecewise-linear solution
        has the table of its reference regime.
        """
        import pandas as pd

        refuse(whole_number("degree", degree, 1))
        if not isinstance(self._rule, RuleWithPolynomial):
            raise InputError(
                f"A solution by {self.method} is no polynomial, so it has no policy table. Call it "
                "at the states that you want, plot it, or solve by perturbation."
            )
        terms, values = policy_table(self._rule, degree)
        return self._frame(values, pd.Index(terms, name="term"))

    def irf(
        self,
        shock: str | None = None,
        periods: int = 40,
        *,
        size: float | None = None,
        deviations: float | None = None,
        percent: bool = False,
        orthogonal: bool = False,
        start: simulation.Start = "stochastic_steady_state",
        paths: int = 0,
        seed: int = 0,
        switch_to: int | None = None,
    ) -> pd.DataFrame:
        """The path after an innovation to `shock` in period 0, less the path without it.

        Parameters
        ----------
        size, deviations
            The innovation, of either sign: in the file's units, or in standard deviations. By
            default it is one standard deviation, or a discrete shock's likeliest event: a disaster,
            say. `attrs["impulse"]` gives it in both.
        percent
            In percent of the stochastic steady state, not in the variables' own units. Those whose
            steady state is zero are multiplied by 100; `attrs["times_100"]` names them.
        orthogonal
            Move correlated shocks too, by Cholesky's factor in declared order, as Dynare does.
        start
            As for `simulate`; or "ergodic", to average over the ergodic distribution.
        paths
            Average over this many random futures: the generalised response. Without it no other
            shock comes, but an ergodic start takes 1,000.
        switch_to
            On a Markov chain of your own, the row to switch to in period 0, counted from 1, with or
            without a `shock`. Each regime then lasts, unless the futures are random.
        """
        refuse(whole_number("periods", periods, 1))
        rule, impulse = (
            self._rule,
            Impulse(
                size=size,
                deviations=deviations,
                percent=percent,
                orthogonal=orthogonal,
                start=start,
                paths=paths,
                seed=seed,
                switch_to=switch_to,
            ),
        )
        table = self._over_time(respond(rule, impulse, shock, periods, impulse.starts(rule)))
        table.attrs["impulse"] = impulse.describe(self.model, shock)
        if percent:
            table.attrs["times_100"] = list(compress(table.columns, rests_at_zero(rule)))
        return table

    def euler_errors(
        self, *, where: str = "all", points: int | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """By equation, log10 of the `mean` and of the `max` absolute error.

        An error is the expected residual over the size of the equation's largest term, with a finer
        quadrature than the solver's. The states come from a simulation; rare regimes and tails are
        sampled more densely, and weighted by their probability.

        Parameters
        ----------
        where
            "all", or "binding" for the periods in which some constraint binds: NaN if none does.

        Returns
        -------
        DataFrame
            `attrs` has `p99`, the 99th percentile in log10 by equation, and the shares of all
            periods `outside_grid` and, by constraint, `binding`.
        """
        import pandas as pd

        if where not in ("all", "binding"):
            raise InputError(f"`where` must be 'all' or 'binding', not {where!r}.")
        if where == "binding" and not constraint_names(self.model):
            raise InputError(f"{self.model.file}: the model has no constraint that could bind.")
        accuracy = self._accuracy if points is None and seed is None else self._assess(points, seed)
        if where == "binding" and accuracy.p99 is None:  # as saved in format 1
            accuracy = self._assess(None, None)
        mean, p99, largest = np.log10(accuracy.statistics(binding=where == "binding"))
        index = pd.Index(accuracy.labels, name="equation")
        table = pd.DataFrame({"mean": mean, "max": largest}, index=index)
        table.attrs.update(outside_grid=accuracy.outside, binding=dict(accuracy.binding))
        table.attrs["p99"] = dict(zip(accuracy.labels, p99.tolist(), strict=True))
        return table

    def portfolio_errors(self, *, seed: int = 0) -> pd.DataFrame:
        """By holding, the `mean` and `max` of its move if the equations were solved exactly.

        In the holding's own units. Small Euler errors do not certify a portfolio; these do.
        """
        import pandas as pd

        refuse(whole_number("seed", seed, 0))
        index = pd.Index(self.model.holdings, name="holding")
        return pd.DataFrame(self._portfolio_errors(seed), index=index, columns=["mean", "max"])

    def plot(
        self,
        kind: str = "policy",
        *,
        variables: Sequence[str] | None = None,
        state: str | None = None,
        shock: str | None = None,
        out: str | os.PathLike[str] | None = None,
        horizon: int = 100,
        paths: int = 1_000,
        periods: int = 500_000,
        seed: int = 0,
        jobs: int | None = None,
        **options: Unpack[FigureOptions],
    ) -> Figure:
        """A matplotlib figure, with a panel for each of `variables` (by default, six).

        Parameters
        ----------
        kind
            "policy", along `state`; "paths", one of `horizon` periods; "average", the mean of
            `paths` such; "irf", to `shock`; "distribution", over `periods`; "episode", in which a
            constraint binds; or "errors".
        at
            For "policy": values at which to hold other states. A list gives a line for each.
            By default each regime has a line.
        size, deviations, percent, orthogonal, start, switch_to
            For "irf", as in `irf`.
        generalised, length
            For "irf": whether to average over `paths` random futures, and how many periods.
        out
            Also write it to this PNG, SVG or PDF file.
        """
        from globalsolve._analysis.plotting import plot

        check_sizes(horizon, paths, periods, seed, jobs)
        lineup = Lineup(
            rules={self.method: self._rule},
            variables=chosen_variables(self.model, None),
            horizon=horizon,
            paths=paths,
            periods=periods,
            seed=seed,
            jobs=jobs,
        )
        return plot(lineup, kind, variables, state, shock, out, options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained file, which replaces `path` only once it is complete."""
        files.write(path, "solution", self._content())

    def _content(self) -> dict[str, Any]:
        return {
            "rule": self._rule,
            "seconds": self.seconds,
            "accuracy": self._measured,
            "history": self._attempts,
        }

    def __repr__(self) -> str:
        return f"<Solution of {self.model.name} by {self.method}; states {', '.join(self.states)}>"

    def _repr_html_(self) -> str:
        return to_html(summarise(self))

    @cached_property
    def _accuracy(self) -> Accuracy:
        return self._measured or self._assess(None, None)

    def _statistics(self, options: Sampling, **wanted: Any) -> Statistics:
        given: dict[str, Any] = {**options}
        where = [given.pop(name, None) for name in ("jobs", "scheduler", "progress")]
        return statistics(self._rule, Request(**given, **wanted), *where).report()

    def _assess(self, points: int | None, seed: int | None, jobs: int | None = None) -> Accuracy:
        refuse(whole_number("points", points, 2), whole_number("seed", seed, 0))
        with threads(jobs) as pool:
            ergodic = sample_ergodic_set(self._rule, points or DEFAULT_POINTS, seed or 0, pool)
            return assess(self._rule, ergodic, pool, points)

    def _portfolio_errors(self, seed: int = 0) -> Array:
        """(holdings, [mean, max])."""
        if not self.model.holdings:
            return np.zeros((0, 2))
        with threads(None) as pool:
            moves = portfolio_errors(
                self._rule, sample_ergodic_set(self._rule, DEFAULT_POINTS, seed, pool)
            )
        if not moves.size:
            return np.full((len(moves), 2), np.nan)
        return np.maximum(np.column_stack([moves.mean(axis=1), moves.max(axis=1)]), SMALLEST_ERROR)

    def _series(self, values: Array, name: str) -> pd.Series:
        import pandas as pd

        index = pd.Index(self.model.declared_variables, name="variable")
        return pd.Series(np.array(values[: self.model.declared]), index=index, name=name)

    def _frame(self, values: Array, index: Any = None) -> pd.DataFrame:
        import pandas as pd

        columns = list(self.model.declared_variables)
        table = pd.DataFrame(np.array(values[:, : len(columns)]), index=index, columns=columns)
        return with_distinct_index(table)

    def _over_time(self, path: Array) -> pd.DataFrame:
        import pandas as pd

        if path.ndim == 2:
            return self._frame(path, pd.RangeIndex(len(path), name="period"))
        index = pd.MultiIndex.from_product(map(range, path.shape[:2]), names=["path", "period"])
        return self._frame(path.reshape(-1, path.shape[2]), index)


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Read what `Solution.save` wrote. The model file is not needed, and nothing is unpickled."""
    content = files.read(path, "solution").tree
    return Solution(content["rule"], content["seconds"], content["accuracy"], content["history"])
