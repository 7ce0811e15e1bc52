"""A user's function that builds a stand-in for the Lovász extension, as an extension."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError, SolverError
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.oracles import arguments
from sfm_bench.oracles.channel import Channel
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.renumbered import Renumbered
from sfm_bench.oracles.views import Extension, SetView, View

Builder = Callable[..., Any]
_WIDTH = 2.0**-17  # of the differences that stand in for a gradient


def surrogate(build: Builder) -> Callable[..., Extension]:
    """Make an extension of `build(f, rng, **options)`, which returns `values(points)`.

    `values` gives a number for each row of an array, in place of f^L(x) − f(∅). Return the pair
    `(values, gradient)` to offer `gradient(x)` too. All three are timed and may call f, where
    `f(mask)` is a counted query, `f.n` the size, and the rest as in `Oracle`. A parameter
    `function` is given the set function itself, for its kernel or its graph. Masks, points and that
    function share one numbering. On a stream, `build` is called again in each round.

    >>> @surrogate
    ... def linear(f, rng):
    ...     slopes = f.flips([False] * f.n) - f.empty
    ...     return lambda points: points @ slopes
    >>> f = Modular([3, -1, 2])
    >>> benchmark(f, "zo_forward", extension=linear, seeds=1, progress=False).runs.gap.tolist()
    [0.0]
    """
    parameters = _parameters_after_f_and_rng(build)
    reads_function = parameters.pop("function", None) is not None

    def extension(rng: np.random.Generator, /, **options: Any) -> Extension:
        found = _Surrogate(functools.partial(build, **options), rng, reads_function)
        return Renumbered(found) if reads_function else found

    functools.update_wrapper(extension, build, updated=())  # so that it pickles by its name
    ours = Parameter("_rng", Parameter.POSITIONAL_ONLY)
    vars(extension)["__signature__"] = inspect.Signature([ours, *parameters.values()])
    return extension


def _parameters_after_f_and_rng(build: Builder) -> dict[str, Parameter]:
    """As keywords, which is how an extension is given its options."""
    try:
        signature = inspect.signature(build)
        options = checks.options_after_two(signature)
    except (TypeError, ValueError):
        raise InputError(
            f"a surrogate must be a function that starts as mine(f, rng), not {build!r:.60}"
        ) from None
    if "function" in signature.bind_partial(None, None).arguments:
        raise InputError("a surrogate's `function` must come after f and rng")
    return options


class _Surrogate(Extension):
    exact = False
    has_sets = False

    def __init__(self, build: Builder, rng: np.random.Generator, reads_function: bool) -> None:
        super().__init__(rng)
        self._build, self.reads_function = build, reads_function

    def view(self, f: SetFunction, channel: Channel) -> View:
        given = {"function": f} if self.reads_function else {}
        return _SurrogateView(
            lambda queries: self._build(queries, self._rng, **given), f, channel, bool(given)
        )


class _Queries(Oracle):
    """The f of a surrogate: an exact oracle on the run's meter, which can be called."""

    def __call__(self, mask: ArrayLike) -> float:
        return self.value(mask)


class _Closed:
    """In the place of f's view while its surrogate is not at work."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise SolverError(
            "the surrogate has kept the f of another round or run: query the f that it is given"
        )


class _SurrogateView(View):
    """It is built at the first request, so budgets, timeouts and errors are as for a solver.

    Noise is in f's answers. One that reads the function would escape that, so its own are noisy.
    """

    def __init__(self, build: Builder, f: SetFunction, channel: Channel, adds_noise: bool) -> None:
        super().__init__(channel)
        self._build, self._true = build, SetView(f, channel)
        self._environment = Environment(channel.meter, Extension())
        self._queries = _Queries(f.n, self._environment)
        if not adds_noise:
            self._noise = None

    def _call(self, function: Builder, argument: Any) -> Any:
        self._environment.view = self._true
        try:
            return function(argument)
        finally:
            self._environment.view = cast(View, _Closed())

    @functools.cached_property
    def _built(self) -> tuple[Builder, Builder | None]:
        built = self._call(self._build, self._queries)
        if callable(built):
            return built, None
        if isinstance(built, tuple) and len(built) == 2 and all(map(callable, built)):
            return built
        raise SolverError(
            "a surrogate must return a function of an array of points, or a pair of that and its "
            f"gradient, not {built!r:.60}"
        )

    def _values(self, points: Floats) -> Floats:
        values = self._built[0]
        self._meter.charge(0, len(points))
        wanted = f"a value for each row of an array of shape {points.shape}"
        return _checked(self._call(values, points.copy()), len(points), wanted)

    def extensions(self, points: Floats) -> Floats:
        return self._heard(self._values(points))

    def subgradient(self, x: Floats) -> Floats:
        if (gradient := self._built[1]) is None:
            return self._heard(self._differences(x))
        self._meter.charge(0, 1)
        wanted = f"a gradient of {len(x)} entries"
        return self._heard(_checked(self._call(gradient, x.copy()), len(x), wanted))

    def _differences(self, x: Floats) -> Floats:
        """Raise the entries in turn, the largest first.

        That keeps their order, so a Lovász extension gives its subgradient even where they tie.
        """
        orders = descending(x[None])
        raised = np.argsort(orders[0]) < np.arange(len(x) + 1)[:, None]
        values = self._values(x + _WIDTH * raised)
        slopes: Floats = gains(orders, values[None, 1:], values[0])[0] / _WIDTH
        return slopes

    def lipschitz(self) -> float:
        return self._true.lipschitz()


def _checked(given: Any, count: int, wanted: str) -> Floats:
    """A copy, since the surrogate may use its array again."""
    try:
        array = arguments.floats("it", given)
    except InputError:
        raise SolverError(
            f"the surrogate must give {wanted}, in real numbers, not {given!r:.60}"
        ) from None
    if array.shape != (count,):
        raise SolverError(f"the surrogate must give {wanted}, but gave shape {array.shape}")
    if not np.isfinite(array).all():
        raise SolverError(
            "the surrogate gave NaN or infinity. It must be finite outside the unit cube too"
        )
    return array
