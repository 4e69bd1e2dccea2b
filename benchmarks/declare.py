"""Decorators that make a function a benchmark of asv, with a version that follows its workload."""

import hashlib
import inspect
import time
from collections.abc import Callable, Iterator
from functools import wraps
from types import CodeType
from typing import Any


def _names(code: CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


def _sources(function: Callable, seen: set[str]) -> Iterator[str]:
    """Yield the source of a function, and that of each function and constant of this package that it uses."""
    function = inspect.unwrap(function)
    yield inspect.getsource(function)
    for name in sorted(_names(function.__code__) & function.__globals__.keys() - seen):
        seen.add(name)
        value = function.__globals__[name]
        if isinstance(value, int | float | str | tuple | list | dict):
            yield f"{name} = {value!r}"
        elif callable(value) and value.__module__.startswith(f"{__package__}."):
            yield from _sources(value, seen)


def version_of(*functions: Callable) -> str:
    """asv's own version sees only a benchmark's own lines, and so would compare other workloads with each other."""
    return hashlib.sha256("".join(text for each in functions for text in _sources(each, set())).encode()).hexdigest()


def _skip_before(release: str) -> None:
    import o3val

    def numbers(version: str) -> list[int]:
        return [int(part) for part in version.split(".")[:2]]

    if numbers(o3val.__version__) < numbers(release):
        raise NotImplementedError(f"this workload needs o3val {release}")  # which makes asv skip it


def timed(since: str = "0.1", timer: Callable[[], float] = time.process_time) -> Callable:
    """Time the function that the decorated one returns, after a first call."""

    def decorate(factory: Callable) -> Callable:
        made = []

        @wraps(factory)
        def benchmark() -> None:
            made[0]()

        def setup() -> None:
            _skip_before(since)
            if not made:
                made.append(factory())
                benchmark()

        settings = {"timer": timer, "number": 1, "rounds": 1, "repeat": (2, 9, 1.0), "warmup_time": 0}
        vars(benchmark).update(settings, setup=setup, version=version_of(factory))
        return benchmark

    return decorate


def tracked(unit: str, **settings: Any) -> Callable:
    """Record what the decorated function returns or, if its name begins with peakmem_, the memory that it takes."""

    def decorate(function: Callable) -> Callable:
        preparation = [settings["setup_cache"]] if "setup_cache" in settings else []
        vars(function).update(settings, unit=unit, version=version_of(function, *preparation))
        return function

    return decorate
