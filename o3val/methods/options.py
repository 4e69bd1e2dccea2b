"""The options of the methods, each declared once. The command, `help()` and type checkers all take them from here.

This module does not load NumPy, so that `o3val --help` is quick.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, NamedTuple, TypedDict, get_args, get_type_hints

from o3val.errors import check_choice, check_number, option_of


class Declared(NamedTuple):
    """An option takes one of the `choices`, or a number within the `limits`."""

    default: object
    help: str
    choices: tuple = ()
    limits: tuple[float, float] | None = None
    shown: str = ""
    """what stands for its value in the command's help, if it has neither"""

    @property
    def description(self) -> str:
        return self.help if self.default is None else f"{self.help} The default is {self.default}."


class SharedOptions(TypedDict, total=False):
    """All methods take these. `prepare` applies and checks them."""

    basis: Annotated[str, Declared("exp", "The functions b_t.", ("exp", "sinh", "thermal", "baryon", "staggered"))]
    partner: Annotated[bool, Declared(None, "Ask for the second branch of baryon or staggered.")]
    e0: Annotated[
        float | str,
        Declared(0, "The density vanishes below this energy, and auto takes a safe value.", shown="E|auto"),
    ]
    period: Annotated[
        float | str,
        Declared(None, "The time extent, in the units of the times. By default the data give it.", shown="T|open"),
    ]
    source: Annotated[
        int,
        Declared(0, "The slice of the source. Periodic data are rolled, and open data are cut there.", shown="T0"),
    ]
    tmin: Annotated[int, Declared(1, "The first slice to use, counted from the source.", shown="N")]
    tmax: Annotated[int, Declared(None, "The last slice to use, by default T/2 or the end of the data.", shown="N")]
    slices: Annotated[Iterable[int], Declared(None, "Use only these time slices.", shown="LIST")]


class HltOptions(TypedDict, total=False):
    lam: Annotated[
        float | str,
        Declared("star", "The trade-off λ, or the rule that chooses it.", ("star", "calibrated"), (0, 1 - 1e-16)),
    ]
    errors: Annotated[str, Declared("honest", "Cross-validated errors, or the paper's plain √B.", ("honest", "plain"))]
    constraint: Annotated[str, Declared("none", "What the kernel must match exactly.", ("none", "area", "peak"))]
    alpha: Annotated[float, Declared(0.0, "The α in the weight exp(αω) of A.", limits=(-1e9, 1e9))]
    norm: Annotated[float, Declared(None, "The unit of √B, by default the size of the data.", limits=(1e-145, 1e145))]
    solver: Annotated[str, Declared("auto", "The precision of the solver.", ("auto", "double", "arb"))]


class PositiveOptions(TypedDict, total=False):
    partner_sign: Annotated[int | str, Declared(None, "The sign of the second branch, if known.", ("+", "-", 1, -1))]


class BoundsOptions(PositiveOptions, total=False):
    level: Annotated[float, Declared(0.95, "The probability that all bounds hold.", limits=(0.5, 0.9999))]
    emax: Annotated[
        float,
        Declared(math.inf, "Kernels end here, if their tails leave no bound.", limits=(0, math.inf)),
    ]


class BayesOptions(PositiveOptions, total=False):
    prior: Annotated[str, Declared("general", "The smooth prior has no narrow structure.", ("general", "smooth"))]
    seed: Annotated[int, Declared(0, "The seed of the Markov chains.", limits=(0, 1e140))]


SHARED = tuple(SharedOptions.__annotations__)
BY_METHOD = {"hlt": HltOptions, "bounds": BoundsOptions, "bayes": BayesOptions}


def declarations(*groups: type) -> Iterator[tuple]:
    """Yield the name, the type and the declaration of each option in these groups."""
    hints = {name: hint for group in groups for name, hint in get_type_hints(group, include_extras=True).items()}
    for name, hint in hints.items():
        yield name, *get_args(hint)


def completed(group: type, given: dict) -> dict:
    """Check those of the `given` options that are in a group, and add the defaults of its others."""
    options = {}
    for name, kind, declared in declarations(group):
        value = options[name] = given.get(name, declared.default)
        if name not in given:
            continue
        if declared.limits and not (declared.choices and isinstance(value, str)):
            check_number(option_of(name), value, *declared.limits, whole=kind is int)
        else:
            check_choice(option_of(name), value, declared.choices)
    return options
