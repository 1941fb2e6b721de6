"""Populations that tell when they reach a worker. Workers import this module by name."""

import os

import numpy as np
import psutil

import kinsplit as ks


def random_kinship(size=14):
    genes = np.random.default_rng(size).random((size, 30)) ** 4
    return genes @ genes.T / 8


def without_seconds(table):
    return table.drop(columns="seconds")


class Logged(ks.Population):
    """Writes down the id of each process that unpickles it."""

    def __init__(self, folder):
        super().__init__(random_kinship())
        self.folder = folder

    def __getstate__(self):
        return {**super().__getstate__(), "folder": self.folder}

    def __setstate__(self, state):
        vars(self).update(state)
        with (self.folder / "arrivals").open("a") as log:
            log.write(f"{os.getpid()}\n")

    @staticmethod
    def arrivals(folder):
        log = folder / "arrivals"
        return [int(line) for line in log.read_text().split()] if log.exists() else []


class Fatal(Logged):
    """Kills the first two processes that it reaches, each in the middle of a run."""

    def __setstate__(self, state):
        super().__setstate__(state)
        if os.getpid() in self.arrivals(self.folder)[:2]:
            psutil.Process().kill()
