"""Small seeded exchanges, ranges and full splits, and their answers by trying every plan.

As in oracle.py, a case is plain data, and the enumeration shares no code with kinsplit. A plan
gives the group that each animal ends in. In a transfer the last group is the source.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

import kinsplit as ks

KINDS = ("exchange", "range", "split")
RULES = ("count", "total", "only", "move", "stay", "together", "apart", "pair_cap")
OUTSIDE = -1


@dataclass(frozen=True)
class PlainRule:
    kind: str
    group: int | None = None  # None covers all who move
    rows: tuple = ()  # those named, or those that the filter matches
    low: float | None = None
    high: float | None = None
    residents: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    K: np.ndarray
    sex: tuple
    price: tuple
    origin: tuple
    sizes: tuple  # by group or site: (low, high) after the moves or of arrivals, or None
    weights: tuple  # by group, a transfer's source included
    weighting: str
    rules: tuple = ()
    max_moves: int | None = None  # None in a transfer
    size_change: int = 0
    routes: dict | None = None
    budget: float | None = None

    # The case as the solvers take it: solver(case.population, case.d, **case.options).

    @cached_property
    def population(self):
        return ks.Population(self.K, animals=pd.DataFrame({"sex": self.sex, "price": self.price}))

    @property
    def d(self):
        parts = [
            (f"g{g}", self.before(g), size, self.weights[g], self._rules_of(g))
            for g, size in enumerate(self.sizes)
        ]
        if self.max_moves is None:
            return [ks.Site(n, s, residents=m, weight=w, rules=r) for n, m, s, w, r in parts]
        routes = self.routes and {(f"g{a}", f"g{b}"): c for (a, b), c in self.routes.items()}
        groups = [ks.Group(*part) for part in parts]
        return ks.Exchange(groups, self.max_moves, self.size_change, routes, self.budget)

    @property
    def options(self):
        source = {"source_weight": self.weights[-1]} if self.max_moves is None else {}
        return {"rules": self._rules_of(None), "weighting": self.weighting, **source}

    def ends(self, plan):
        """A solver's plan, as the group that each animal ends in."""
        ends = list(self.origin)
        for group, site in enumerate(plan.sites.values()):
            for animal in site.ids:
                ends[int(animal)] = group
        return tuple(ends)

    def movers(self, ends):
        """A plan as `evaluate` takes it."""
        return {f"g{g}": self.arrivals(ends, g) for g in range(len(self.sizes))}

    def _rules_of(self, group):
        return [self._rule(rule) for rule in self.rules if rule.group == group]

    def _rule(self, rule):
        mask = np.isin(np.arange(len(self.K)), rule.rows)
        return {
            "count": lambda: ks.Count(mask, at_least=rule.low, at_most=rule.high),
            "total": lambda: ks.Total("price", at_least=rule.low, at_most=rule.high),
            "only": lambda: ks.Only(mask),
            "move": lambda: ks.Move(rule.rows),
            "stay": lambda: ks.Stay(rule.rows),
            "together": lambda: ks.Together(rule.rows),
            "apart": lambda: ks.Apart(rule.rows, residents=rule.residents),
            "pair_cap": lambda: ks.MaxPairKinship(rule.high, residents=rule.residents),
            "source_cap": lambda: ks.MaxSourceKinship(rule.high),
        }[rule.kind]()

    # The answers.

    def before(self, group):
        return self.members(self.origin, group)

    def members(self, ends, group):
        return [row for row, end in enumerate(ends) if end == group]

    def arrivals(self, ends, group):
        return [row for row in self.members(ends, group) if self.origin[row] != group]

    def mean_kinship(self, members):
        parts = [members]
        if self.weighting == "sex":
            parts = [[row for row in members if self.sex[row] == sex] for sex in "MF"]
        share = {row: 1 / len(part) / sum(map(bool, parts)) for part in parts for row in part}
        return sum(share[i] * share[j] * self._K[i][j] for i in members for j in members)

    def objective(self, ends):
        return sum(w * self.mean_kinship(self.members(ends, g)) for g, w in enumerate(self.weights))

    def candidates(self):
        """Every way to move few enough animals, whatever the sizes, routes and rules."""
        sites, exchange = range(len(self.sizes)), self.max_moves is not None
        able = [
            row for row, g in enumerate(self.origin) if (g >= 0 if exchange else g not in sites)
        ]
        for number in range((self.max_moves if exchange else len(able)) + 1):
            for movers in combinations(able, number):
                choices = [[site for site in sites if site != self.origin[row]] for row in movers]
                for places in product(*choices):
                    moved = dict(zip(movers, places, strict=True))
                    yield tuple(moved.get(row, group) for row, group in enumerate(self.origin))

    def fills_sites(self, ends):
        if self.max_moves is not None:
            return True
        if len(set(ends)) == 1 and len(self.sizes) == 1 and not self.before(0):
            return False  # that would only rename the source
        sizes = enumerate(self.sizes)
        return all(low <= len(self.arrivals(ends, g)) <= high for g, (low, high) in sizes)

    def feasible(self, ends):
        if not self.fills_sites(ends) or (self.max_moves is not None and not self._in_limits(ends)):
            return False
        if self.weighting == "sex":
            groups = [self.members(ends, group) for group in range(len(self.weights))]
            if any(len({self.sex[row] for row in group}) == 1 for group in groups):
                return False
        return all(self._holds(rule, ends) for rule in self.rules)

    @cached_property
    def plans(self):
        """The objective of each plan that keeps the rules."""
        return {ends: self.objective(ends) for ends in self.candidates() if self.feasible(ends)}

    @cached_property
    def _K(self):
        return self.K.tolist()

    def _in_limits(self, ends):
        for group, size in enumerate(self.sizes):
            was = self.origin.count(group)
            low, high = size or (max(was - self.size_change, 1), was + self.size_change)
            if not low <= ends.count(group) <= high:
                return False
        taken = [route for route in zip(self.origin, ends, strict=True) if route[0] != route[1]]
        if self.routes is not None and not set(taken) <= set(self.routes):
            return False
        return len(taken) <= self.max_moves and (
            self.budget is None or sum(map(self.routes.get, taken)) <= self.budget + 1e-12
        )

    def _holds(self, rule, ends):
        named = set(rule.rows)
        if rule.kind == "source_cap":
            staying = self.members(ends, len(self.sizes))
            return not staying or self.mean_kinship(staying) <= rule.high + 1e-12
        on_members = self.max_moves is not None and rule.group is not None
        sites = range(len(self.sizes)) if rule.group is None else [rule.group]
        covered = [set((self.members if on_members else self.arrivals)(ends, g)) for g in sites]
        everyone = set().union(*covered)
        changed = everyone ^ set(self.before(rule.group)) if on_members else everyone
        if rule.kind in ("apart", "pair_cap"):
            return not any(
                {i, j} <= named if rule.kind == "apart" else self._K[i][j] > rule.high + 1e-12
                for site, group in zip(sites, covered, strict=True)
                for i in group
                for j in (self.members(ends, site) if rule.residents else group)
                if i != j
            )
        if rule.kind in ("count", "total"):
            total = sum(
                self.price[row] if rule.kind == "total" else row in named for row in everyone
            )
            return (rule.low is None or total >= rule.low - 1e-12) and (
                rule.high is None or total <= rule.high + 1e-12
            )
        return {
            "only": everyone <= named,
            "move": named <= changed,
            "stay": not named & changed,
            "together": all(named <= group or not named & group for group in covered),
        }[rule.kind]


def draw_case(seed, kind):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    case = _exchange(random) if kind == "exchange" else _transfer(random, full=kind == "split")
    kinds = RULES + ("source_cap",) * 2 * (kind != "exchange")
    chosen = random.choice(kinds, random.choice(4, p=[0.2, 0.35, 0.3, 0.15]) + (kind == "range"))
    return replace(case, rules=tuple(_draw_rule(random, case, str(one)) for one in chosen))


def _animals(random, size, groups):
    """A pedigree with families of full sibs or, one time in four, an indefinite matrix."""
    K = np.eye(4 + size) / 2
    for child in range(4, len(K)):
        if child == 4 or random.random() < 0.5:
            sire, dam = random.choice(min(child, 7), 2, replace=False)
        K[child, :child] = K[:child, child] = (K[sire, :child] + K[dam, :child]) / 2
        K[child, child] = (1 + K[sire, dam]) / 2
    K = K[4:, 4:].copy()
    if random.random() < 0.25:
        noise = random.normal(0, 0.15, K.shape)
        K += noise + noise.T - np.diag(2 * noise.diagonal()) - 0.2 * (1 - np.eye(size))
    return {
        "K": K,
        "sex": tuple(random.permutation(list("MF" * size)[:size]).tolist()),
        "price": tuple(random.choice([0, 0.1, 0.2, 1.5], size).tolist()),
        "weights": tuple(random.choice([1, 1, 1, 2.5, 0], groups).tolist()),
        "weighting": "sex" if random.random() < 0.3 else "equal",
    }


def _exchange(random):
    groups, size = int(random.integers(2, 5)), int(random.integers(8, 11))
    origin = np.arange(size) % groups
    origin = np.sort(origin) if random.random() < 0.5 else random.permutation(origin)
    if random.random() < 0.3:
        origin[0] = OUTSIDE
    sizes = []
    for group in range(groups):
        low = max(np.count_nonzero(origin == group) + int(random.integers(-1, 2)), 1)
        sizes.append((low, low + int(random.integers(3))) if random.random() < 0.25 else None)
    routes = budget = None
    if random.random() < 0.4:
        pairs = [(a, b) for a in range(groups) for b in range(groups) if a != b]
        routes = {
            p: float(random.choice([0, 0.1, 0.2, 1])) for p in pairs if random.random() < 0.75
        }
        budget = random.choice([None, 0.3, 1.2, 2.1])
    return Case(
        **_animals(random, size, groups),
        origin=tuple(origin.tolist()),
        sizes=tuple(sizes),
        max_moves=int(random.integers(1, 5 if groups < 4 else 4)),
        size_change=int(random.choice([0, 1, 1, 2])),
        routes=routes,
        budget=budget,
    )


def _transfer(random, full):
    sites = int(random.integers(2, 4) if full else random.integers(1, 3))
    source = 6 if sites == 3 else 7
    residents = [site for site in range(sites) for _ in range(random.choice([0, 0, 1, 2]))]
    if full:
        share = np.bincount(np.arange(source) % sites).tolist()
        sizes = [(n - int(random.integers(2)), n + int(random.integers(2))) for n in share]
    else:
        sizes = [
            (low, low + int(random.integers(1, 4))) for low in random.integers(1, 4, sites).tolist()
        ]
    return Case(
        **_animals(random, source + len(residents), sites + 1),
        origin=(*[sites] * source, *residents),
        sizes=tuple(sizes),
    )


def _draw_rule(random, case, kind):
    size = len(case.K)

    def some(number):
        return tuple(sorted(random.choice(size, number, replace=False).tolist()))

    group = int(random.integers(len(case.sizes))) if random.random() < 0.45 else None
    rule = PlainRule(kind, group, residents=bool(random.random() < 0.5))
    end = "low" if random.random() < 0.5 else "high"
    match kind:
        case "count":
            return replace(rule, rows=some(size // 2), **{end: int(random.integers(1, 3))})
        case "total":
            return replace(rule, **{end: float(random.choice([0.3, 1.6, 1.8]))})
        case "only":
            return replace(rule, rows=some(size - 2))
        case "move" | "stay":
            grouped = [row for row in some(size) if case.origin[row] != OUTSIDE]
            return replace(rule, rows=tuple(grouped[: random.integers(1, 3)]))
        case "together" | "apart":
            return replace(rule, rows=some(random.integers(2, 4)))
        case "pair_cap":
            return replace(rule, high=float(np.quantile(case.K[np.triu_indices(size, 1)], 0.7)))
    return PlainRule(
        kind, high=case.mean_kinship(case.before(len(case.sizes))) + random.uniform(0, 0.12)
    )
