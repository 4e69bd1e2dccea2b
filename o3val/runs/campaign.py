"""Several ensembles from one TOML file, and compact copies of them."""

import tomllib
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from o3val.ensemble import Ensemble, Parameters
from o3val.errors import InputError
from o3val.formats.source import file_text
from o3val.formats.stored import manifest
from o3val.formats.stored.ensemble import write_ensemble
from o3val.formats.stored.ownership import COPY, check_output, refuse_to_replace
from o3val.types import Array, Row

_KEYS = {"beta", "size", "steps", "bin", "thermalize", "replicas", "seed", "estimator"}
KEPT_BITS = 16  # of a stored correlator's mantissa: a relative rounding below 1e-5 per bin


def parse_size(text: str) -> tuple[int, int]:
    try:
        L, T = (int(part) for part in str(text).lower().replace("×", "x").split("x"))
    except ValueError:
        raise InputError(f"cannot read the size {text!r}. Write it as LxT, such as 640x320.") from None
    return L, T


def read_campaign(path: Path) -> dict[str, Row]:
    """Return the arguments of `simulate` for each table in the file. Keys before the first table apply to all."""
    try:
        content = tomllib.loads(file_text(path))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the campaign {path}: {getattr(error, 'strerror', error)}.") from None
    common = {key: value for key, value in content.items() if not isinstance(value, dict)}
    plans = {name: common | table for name, table in content.items() if isinstance(table, dict)}
    if not plans:
        raise InputError(f"{path.name} names no ensemble. Add a table such as [A1], with beta, size and steps.")
    for name, plan in plans.items():
        if not name.replace("-", "").replace("_", "").isalnum():
            raise InputError(f"{path.name}: the name {name!r} becomes a file name. Use letters, digits, - and _.")
        if wrong := (set(plan) - _KEYS) or ({"beta", "size", "steps"} - set(plan)):
            raise InputError(
                f"{path.name}, [{name}]: unknown or missing key {min(wrong)!r}. "
                "Give beta, size and steps, and optionally bin, thermalize, replicas, seed and estimator."
            )
        try:  # a mistake in the last ensemble should not show only after hours
            L, T = parse_size(plan.pop("size"))
            Parameters(L=L, T=T, **plan)
        except (InputError, TypeError) as error:
            raise InputError(f"{path.name}, [{name}]: {error}") from None
        plan["size"] = L, T
    return plans


def _rounded(values: Array) -> Array:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**KEPT_BITS), exponent - KEPT_BITS).astype(np.float32)


def check_export(path: Path, parameters: Row, *, force: bool) -> None:
    """Refuse to replace anything but a shorter copy of the same run, which is as its manifest records it."""
    check_output(path, COPY, force, parameters=parameters)
    if path.exists() and not (force or manifest.is_registered(path)):
        refuse_to_replace(path, "a compact copy that was edited, or is not in the manifest")


def export(ensemble: Ensemble, path: Path, campaign: str, *, force: bool = False) -> None:
    """Store an ensemble without its spins and rounded, as in reference_data/, and enter it in the manifest."""
    pairs = {name: _rounded(values) for name, values in ensemble.pairs.items()}
    compact = replace(ensemble, correlator=_rounded(ensemble.correlator), states={}, pairs=pairs)
    check_export(path, asdict(ensemble.parameters), force=force)
    write_ensemble(path, compact, compress=True, force=force)
    p = ensemble.parameters
    origin = (
        f"Monte Carlo by o3val {ensemble.version}: beta {p.beta}, {p.L}x{p.T}, {p.replicas} x {p.steps} steps, "
        f"seed {p.seed}, {ensemble.cpu_seconds:.0f} CPU seconds"
    )
    command = f"o3val campaign {campaign}".strip() + f" --only {path.stem} --export DIR"
    manifest.register(path, origin=origin, command=command, force=force)
