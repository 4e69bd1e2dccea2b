"""The subcommands, each in a new process. asv tracks them in wall time, and `pytest benchmarks` times them too."""

import tempfile
import time

import numpy as np

from .declare import timed
from .workloads import Workload, command, configurations, stored

SIMULATE = "simulate --beta 1.4 --size 56x56 --steps 400 --out run.h5"
RECONSTRUCT = "reconstruct --energy 0.1:0.5:0.1 --width 0.1 --e0 0.089"
BAYES = f"{RECONSTRUCT} --method bayes"
by_the_clock = timed(since="0.6", timer=time.perf_counter)


@by_the_clock
def time_command_help() -> Workload:
    return command("--help")


@by_the_clock
def time_command_simulate() -> Workload:
    return command(SIMULATE)


@by_the_clock
def time_command_reconstruct() -> Workload:
    return command(RECONSTRUCT, stored("A1"))


@by_the_clock
def time_command_reconstruct_with_refit() -> Workload:
    return command(f"{RECONSTRUCT} --refit", stored("A1"))


@by_the_clock
def time_command_reconstruct_by_bayes() -> Workload:
    return command(BAYES, stored("A1"))


@by_the_clock
def time_command_inspect() -> Workload:
    return command("inspect", stored("A1"))


@by_the_clock
def time_command_inspect_1440_slices() -> Workload:
    return command("inspect", stored("B2"))


@by_the_clock
def time_command_exact() -> Workload:
    return command("exact --energy 3:40:1 --width 1")


@by_the_clock
def time_command_check_spins() -> Workload:
    folder = tempfile.TemporaryDirectory()
    np.save(f"{folder.name}/spins.npy", configurations(300, 8))
    return lambda: command("check-spins --beta 1.2", f"{folder.name}/spins.npy")()


@by_the_clock
def time_command_score() -> Workload:
    return command("score hlt --tasks o3 --draws 4")
