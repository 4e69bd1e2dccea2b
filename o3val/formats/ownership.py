"""Whether a file may be replaced: only if it is recognisably our own output of the same kind."""

import re
from pathlib import Path
from typing import IO

from o3val.errors import InputError
from o3val.formats.ensemble import is_ensemble
from o3val.formats.source import peek, top_level_names

PLOT_MARK = "Drawn by o3val"
SIGNS = {
    "result": rb'\A\{\s*"settings": \{\s*"format_version"|\Aenergy,width,kernel,rho,[^\n]*,format_version,',
    "plot": PLOT_MARK.encode(),
    "page": rb"\A<!doctype html>.*<title>(o3val: |The O\(3\) spectral density from the lattice)",
    "file of verdicts": rb'\A\{\s*"format_version": \d+,\s*"version": "[^"]*",\s*"passed"',
    "list of tasks": rb'\A\{\s*"task_version": ',
    "table": rb'\Aenergy,rho,error\n[\d.]+,\d\.\d{14}e|\A\{"2": \[\[0, 2\]\]',
    "manifest": rb'\A\{\s*"[^"]*": \{\s*"origin": "[^"]*",\s*"command"',
}
ENDS = 20_000  # the bytes at either end of a file that can hold its sign


def _kind(file: IO[bytes], size: int) -> str | None:
    names = top_level_names(file)
    if is_ensemble(file):
        return "resumable run" if "state" in names else "compact copy"
    if {"format_version", "version", "rho", "energy", "width", "kernel"} <= names:
        return "result"
    ends = peek(file, ENDS) + peek(file, ENDS, max(0, size - ENDS))
    return next((kind for kind, sign in SIGNS.items() if re.search(sign, ends, re.DOTALL)), None)


def refuse_to_replace(path: Path, kind: str) -> None:
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        found = _kind(file, path.stat().st_size)
    if found != kind:
        what = f"a {found}" if found else "not known as o3val's output"
        raise InputError(f"{path} is {what}, and would be overwritten. Choose another name, or give --force.")
