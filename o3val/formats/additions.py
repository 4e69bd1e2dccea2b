"""What a user has added to one of our HDF5 files, and would lose if it were written again."""

import re
from typing import Any, BinaryIO

from o3val.formats.source import HDF5_ERRORS, is_hdf5

CONTENTS = "contents"  # the attribute in which a result lists its own attributes and members
# All that an ensemble can hold, or a result of 0.4.0 or before, which list nothing. Any setting passes as theirs.
UNLISTED = re.compile(
    r"energy|width|kernel|rho|error|method|stat|sys|lambda|mismatch|variance|plateau|lower|upper|level|converged|r_hat"
    r"|ess|allowed_(lower|upper)|rests_on_prior|(bayes_)?(covariance|samples|band)|sys_covariance|coefficients"
    r"|bootstrap|correlator|link_energy|spin_correlator|replica|one_particle|pair_matrix|pair_current"
    r"|state(/\d+(/spins|/open_bin|@step)?)?|@.*"
)


def names_in(tree: Any) -> list[str]:
    """List all members of an open HDF5 file, and each attribute as member@name."""
    import h5py

    names = [f"@{name}" for name in tree.attrs if name != CONTENTS]

    def note(path: str, link: object) -> None:
        attributes = tree[path].attrs if isinstance(link, h5py.HardLink) else ()
        names.extend([path, *(f"{path}@{name}" for name in attributes)])

    tree.visititems_links(note)
    return names


def additions(file: BinaryIO) -> list[str]:
    """Name what o3val did not write into this file. A file of another format has no such parts."""
    if not is_hdf5(file):
        return []
    import h5py

    try:
        with h5py.File(file, "r") as tree:
            names = names_in(tree)
            listed = str(tree.attrs.get(CONTENTS, "")).split()
    except HDF5_ERRORS:
        return []  # and whoever reads it says that it is damaged
    if listed:
        return [name for name in names if name not in listed]
    return [name for name in names if not UNLISTED.fullmatch(name)]
