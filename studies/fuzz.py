"""`make fuzz`: damaged files must give a result or an `InputError`, and quickly."""

import gzip
import io
import random
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

from o3val import DataWarning, InputError, read_correlator
from o3val.data.prepared import prepare
from tests.support.examples import two_states

PIECES = [
    *'0123456789 ,;\t\n\r#"[]-+.eE=:*|\0',
    "nan",
    "inf",
    "1e999",
    "t",
    "cfg",
    "re",
    "\n\n",
    "9" * 30,
    "τ",
    "1e-320",
]
OPTIONS = [{}] * 8 + [{"transpose": True}, {"key": "a"}, {"key": "1=0"}, {"columns": "cfg,t,re"}, {"index": ":,1:"}]
OPTIONS += [{"kind": "jackknife"}, {"kind": "bootstrap"}, {"first_time": 1}, {"source": 2}]


def originals():
    samples = two_states(range(8), period=8, count=8)
    wide = "".join(" ".join(f"{x:.6g}" for x in row) + "\n" for row in samples)
    long = [[f"{i},{t},{x:.6g}\n" for t, x in enumerate(row)] for i, row in enumerate(samples)]
    texts = [wide, wide.replace(" ", ";").replace(".", ","), "# " + " ".join(f"t={t}" for t in range(8)) + "\n" + wide]
    texts += ["".join(f"a conf #{i} g5= {line}\n" for i, line in enumerate(wide.splitlines()))]
    texts += [
        "cfg,t,re\n" + "".join(map("".join, long)),
        "".join(f"conf {i}\n" + "".join(b) for i, b in enumerate(long)),
    ]
    texts += ["8 8\n" + "".join(line[2:].replace(",", " ") for block in long for line in block)]
    texts += ["".join(f"{t} {x:.6g} {x / 99:.3g}\n" for t, x in enumerate(samples[0]))]
    plain, zipped = io.BytesIO(), io.BytesIO()
    np.save(plain, samples)
    np.savez(zipped, a=samples, t=np.arange(8))
    return [
        *map(str.encode, texts),
        gzip.compress(wide.encode()),
        wide.encode("utf-16"),
        plain.getvalue(),
        zipped.getvalue(),
    ]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        start, length = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 5, 50, 10_000])
        piece = rng.choice([b"", rng.choice(PIECES).encode(), rng.randbytes(1), content[rng.randrange(99) :][:length]])
        content = content[:start] + piece + content[start + length :]
    return content


def faults(count, seed):
    """The traceback and the input of every crash or hang."""
    rng, contents = random.Random(seed), originals()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=DataWarning):
        path = Path(folder, "file")
        for _ in range(count):
            path.write_bytes(content := damaged(rng.choice(contents), rng))
            try:
                prepare(read_correlator(path, **rng.choice(OPTIONS)))
            except InputError:
                pass
            except Exception:
                yield traceback.format_exc(limit=-2), content
            signal.alarm(10 if __name__ == "__main__" else 0)  # its default action ends a hang


if __name__ == "__main__":
    count, seed = map(int, sys.argv[1:])
    found = dict(faults(count, seed))
    for trace, content in found.items():
        print(trace, content[:200])
    print(f"{len(found)} kinds of crash in {count} damaged files")
    sys.exit(bool(found))
