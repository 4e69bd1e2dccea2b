"""Whether a file may be replaced: only if it is recognisably our own output of the same kind."""

import re
from pathlib import Path

from o3val.errors import InputError
from o3val.formats.ensemble import MARKS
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
SUFFIXES = {"result": [".json", ".csv", ".h5", ".hdf5"], "plot": [".png", ".pdf", ".svg"], "page": [".html", ".htm"]}
ENDS = 20_000  # the bytes at either end of a file that can hold its sign


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        names, ends = top_level_names(file), peek(file, ENDS) + peek(file, ENDS, max(0, path.stat().st_size - ENDS))
    if names >= MARKS:
        return "resumable run" if "state" in names else "compact copy"
    if {"format_version", "version", "rho", "energy", "width", "kernel"} <= names:
        return "result"
    return next((kind for kind, sign in SIGNS.items() if re.search(sign, ends, re.DOTALL)), None)


def check_output(path: Path | None, kind: str, force: bool, *inputs: Path | None) -> None:
    """Refuse an output file before the work, not after."""
    if path is None:
        return
    suffixes = SUFFIXES.get(kind, [path.suffix.lower()])
    if path.suffix.lower() not in suffixes or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"cannot write {path}. Name a {', '.join(suffixes)} file in a folder that exists.")
    if not path.is_file():
        return
    if any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is the input, and would be overwritten. Choose another name.")
    if not force and path.stat().st_size and (found := _kind(path)) != kind:
        what = f"a {found}" if found else "not known as o3val's output"
        raise InputError(f"{path} is {what}, and would be overwritten. Choose another name, or give --force.")
