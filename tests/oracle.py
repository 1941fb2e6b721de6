"""Small seeded problems, and their answers by trying every plan.

A case is described in plain data. The enumeration reads only that description, so it shares no code
with kinsplit, which appears here only to build the same case for the solvers.

A plan is `groups`: for each site, the rows of K that move there.
"""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

import kinsplit as ks

MATRICES = ("pedigree", "twins", "singular", "negative", "indefinite")
RULES = ("count", "total", "only", "move", "stay", "together", "apart", "source_cap", "pair_cap")
RESIDENT_RULES = ("apart_residents", "pair_cap_residents")
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PlainRule:
    kind: str  # in RULES or RESIDENT_RULES, or "both_sexes", which sex weighting brings with it
    site: int | None = None  # None covers all who move
    where: dict = field(default_factory=dict)
    column: str = ""
    rows: tuple = ()
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class PlainSite:
    size: int
    residents: tuple = ()
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Case:
    K: np.ndarray
    columns: dict
    sites: tuple
    rules: tuple = ()  # those on all who move, then each site's, then "both_sexes"
    weighting: str = "equal"
    source_weight: float = 1.0
    _mean_kinships: dict = field(default_factory=dict, init=False, repr=False)

    # The case as the solvers take it: solver(case.population, case.d, **case.options).

    @cached_property
    def ids(self):
        return [f"a{row}" for row in range(len(self.K))]

    @cached_property
    def population(self):
        return ks.Population(self.K, self.ids, pd.DataFrame(self.columns, index=self.ids))

    @property
    def d(self):
        if self.sites == (PlainSite(self.sites[0].size),) and not self._rules_of(0):
            return self.sites[0].size
        return [
            ks.Site(
                f"site{position}",
                site.size,
                residents=[self.ids[row] for row in site.residents],
                rules=self._rules_of(position),
                weight=site.weight,
            )
            for position, site in enumerate(self.sites)
        ]

    @property
    def options(self):
        rules = self._rules_of(None)
        return {"rules": rules, "weighting": self.weighting, "source_weight": self.source_weight}

    def groups(self, plan):
        """The groups of a solver's plan."""
        return tuple(tuple(map(self.ids.index, site.ids)) for site in plan.sites.values())

    def _rules_of(self, site):
        given = [rule for rule in self.rules if rule.site == site and rule.kind != "both_sexes"]
        return [_kinsplit_rule(rule, [self.ids[row] for row in rule.rows]) for rule in given]

    # The answers.

    @property
    def tolerance(self):
        """Objectives closer than this are the same."""
        return 1e-9 * min(1.0, self._largest * len(self.sites))

    @cached_property
    def source(self):
        residents = {row for site in self.sites for row in site.residents}
        return tuple(row for row in range(len(self.K)) if row not in residents)

    def objective(self, groups):
        *at_sites, staying = self._members(groups)
        return self.source_weight * self.mean_kinship(staying) + sum(
            site.weight * self.mean_kinship(members)
            for site, members in zip(self.sites, at_sites, strict=True)
        )

    def mean_kinship(self, members):
        if members not in self._mean_kinships:
            males = [row for row in members if self.columns["sex"][row] == "M"]
            females = [row for row in members if self.columns["sex"][row] == "F"]
            if self.weighting == "sex" and males and females:
                between = self._mean(males, females)
                value = (self._mean(males, males) + 2 * between + self._mean(females, females)) / 4
            else:
                value = self._mean(members, members)
            self._mean_kinships[members] = value
        return self._mean_kinships[members]

    def feasible(self, groups):
        moving = [row for group in groups for row in group]
        return (
            [len(group) for group in groups] == [site.size for site in self.sites]
            and len(set(moving).intersection(self.source)) == len(moving)
            and all(self.holds(rule, groups) for rule in self.rules)
        )

    def holds(self, rule, groups):
        covered = groups if rule.site is None else [groups[rule.site]]
        moving = [row for group in covered for row in group]
        named = [len(set(rule.rows).intersection(group)) for group in covered]
        match rule.kind:
            case "count":
                return _within(sum(self.matches(row, rule.where) for row in moving), rule)
            case "total":
                return _within(math.fsum(self.columns[rule.column][row] for row in moving), rule)
            case "only":
                return all(self.matches(row, rule.where) for row in moving)
            case "move":
                return sum(named) == len(rule.rows)
            case "stay":
                return sum(named) == 0
            case "together":
                return all(count in (0, len(rule.rows)) for count in named)
            case "apart":
                return max(named) <= 1
            case "apart_residents":
                return not any(
                    i in rule.rows and j in rule.rows for i, j in self.meetings(rule.site, groups)
                )
            case "pair_cap_residents":
                most = rule.high + ROUNDING * self._largest
                return all(self._entries[i][j] <= most for i, j in self.meetings(rule.site, groups))
            case "source_cap":
                value = self.mean_kinship(self._members(groups)[-1])
                return value <= rule.high + ROUNDING * self._largest
            case "pair_cap":
                return self.closest_pair(covered) <= rule.high + ROUNDING * self._largest
            case "both_sexes":
                sexes = self.columns["sex"]
                return all({sexes[row] for row in m} == {"M", "F"} for m in self._members(groups))
        raise ValueError(rule.kind)

    def matches(self, row, where):
        for name, wanted in where.items():
            value = self.columns[name][row]
            if isinstance(wanted, tuple):
                low, high = wanted
                if (low is not None and value < low) or (high is not None and value > high):
                    return False
            elif value not in (wanted if isinstance(wanted, list) else [wanted]):
                return False
        return True

    def closest_pair(self, groups):
        pairs = (pair for group in groups for pair in combinations(group, 2))
        return max((self._entries[i][j] for i, j in pairs), default=-math.inf)

    def meetings(self, site, groups):
        """The pairs that the plan brings together at one site, or at any if that is None."""
        for position, group in enumerate(groups):
            if site in (None, position):
                yield from combinations(group, 2)
                yield from product(group, self.sites[position].residents)

    def plans(self):
        """Every plan that keeps the rules."""
        every = _fillings(self.source, [site.size for site in self.sites])
        return (groups for groups in every if all(self.holds(rule, groups) for rule in self.rules))

    def best(self):
        """The least objective, or None where the rules cannot all hold."""
        return self._best

    def swaps(self, groups):
        """The plans in which one animal that moves is replaced by one that stays."""
        for position, group in enumerate(groups):
            for leaving in group:
                for joining in self._members(groups)[-1]:
                    swapped = tuple(sorted({*group, joining} - {leaving}))
                    yield (*groups[:position], swapped, *groups[position + 1 :])

    def under(self, rules):
        return replace(self, rules=tuple(rules))

    @cached_property
    def _best(self):
        return min(map(self.objective, self.plans()), default=None)

    @cached_property
    def _entries(self):
        return self.K.tolist()

    @cached_property
    def _largest(self):
        return float(np.abs(self.K).max())

    def _mean(self, rows, columns):
        total = math.fsum(self._entries[i][j] for i in rows for j in columns)
        return total / (len(rows) * len(columns))

    def _members(self, groups):
        moving = {row for group in groups for row in group}
        at_sites = [(*s.residents, *group) for s, group in zip(self.sites, groups, strict=True)]
        return [*at_sites, tuple(row for row in self.source if row not in moving)]


def _within(value, rule):
    return (rule.low is None or value >= rule.low - ROUNDING) and (
        rule.high is None or value <= rule.high + ROUNDING
    )


def _fillings(rows, sizes):
    if not sizes:
        yield ()
        return
    for group in combinations(rows, sizes[0]):
        for others in _fillings([row for row in rows if row not in group], sizes[1:]):
            yield (group, *others)


def _kinsplit_rule(rule, ids):
    match rule.kind:
        case "count" if rule.low == rule.high:
            return ks.Count(rule.where, exactly=rule.low)
        case "count":
            return ks.Count(rule.where, at_least=rule.low, at_most=rule.high)
        case "total":
            return ks.Total(rule.column, at_least=rule.low, at_most=rule.high)
        case "only":
            return ks.Only(rule.where)
        case "source_cap":
            return ks.MaxSourceKinship(rule.high)
        case "pair_cap":
            return ks.MaxPairKinship(rule.high)
        case "pair_cap_residents":
            return ks.MaxPairKinship(rule.high, residents=True)
        case "apart_residents":
            return ks.Apart(ids, residents=True)
    return getattr(ks, rule.kind.title())(ids)


# Drawing cases.


def seeds(count):
    """The seeds for a property test. KINSPLIT_SWEEP=10 tries ten times as many."""
    return range(count * int(os.environ.get("KINSPLIT_SWEEP", "1")))


@cache
def plain_case(seed, *, animals=None):
    """One site and no rules. The kind of matrix goes round MATRICES with the seed."""
    rng = np.random.default_rng([1, seed])
    n = animals or int(rng.integers(4, 14))
    d = rng.choice([1, n - 1, rng.integers(n // 2, n), rng.integers(2, n)], p=[0.1, 0.1, 0.2, 0.6])
    K = random_matrix(rng, n, MATRICES[seed % len(MATRICES)])
    return Case(K, _random_columns(rng, n), (PlainSite(int(d)),))


@cache
def ruled_case(seed, *, sites=None, kinds=RULES, animals=None, settled=0.4):
    """One to three sites under a mix of rules of these kinds. About a quarter are infeasible.

    `animals` is how many are in the source: at least 7 for several sites. `settled` is the chance
    that a site has residents.
    """
    rng = np.random.default_rng([2, seed])
    count = sites or int(rng.choice([1, 2, 3], p=[0.55, 0.3, 0.15]))
    free = animals or int(rng.integers(*{1: (6, 13), 2: (7, 10), 3: (8, 10)}[count]))
    weighting = "sex" if rng.random() < 0.35 else "equal"
    sizes = rng.integers(1, {1: free, 2: 4, 3: 3}[count], count)
    if weighting == "sex" and rng.random() < 0.9:
        sizes = np.clip(sizes, 2, free - 2)
    housed = rng.integers(1, 4, count) * (rng.random(count) < settled)
    n = free + int(housed.sum())
    order = iter(rng.permutation(n).tolist())
    places = tuple(
        PlainSite(int(size), tuple(next(order) for _ in range(residents)), _random_weight(rng))
        for size, residents in zip(sizes, housed, strict=True)
    )
    K = random_matrix(rng, n, MATRICES[seed % len(MATRICES)])
    sexes = (PlainRule("both_sexes"),) if weighting == "sex" else ()
    columns = _random_columns(rng, n)
    if weighting == "sex" and count > 1:  # or too few cases have both sexes for every group
        columns["sex"] = rng.permutation((["M", "F"] * n)[:n]).tolist()
    case = Case(K, columns, places, sexes, weighting, _random_weight(rng))

    # Most rules are cut to fit one random plan, so that they bind and yet can hold together.
    witness = _random_plan(rng, case)
    rules = [
        _random_rule(rng, case, kind, witness if rng.random() < 0.85 else _random_plan(rng, case))
        for kind in rng.choice(kinds, rng.integers(1, 6)).tolist()
    ]
    rules.sort(key=lambda rule: -1 if rule.site is None else rule.site)
    return case.under([*rules, *sexes])


def random_matrix(rng, n, kind):
    if kind == "pedigree":
        K = _pedigree_matrix(rng, n, litter=1)
    elif kind == "twins":
        K = _pedigree_matrix(rng, n, litter=5)
    elif kind == "singular":
        genes = rng.integers(0, 3, (n, rng.integers(1, 4))).astype(float)
        genes[0, 0] = 1
        K = genes @ genes.T / 16
    elif kind == "negative":
        genes = rng.normal(size=(n, 2 * n))
        genes -= genes.mean(axis=0)
        K = genes @ genes.T / (4 * n)
    else:
        K = rng.uniform(-0.3, 0.3, (n, n))
    return (K + K.T) / 2 * rng.choice([1, 1e-3, 1e3], p=[0.6, 0.2, 0.2])


def _pedigree_matrix(rng, n, litter):
    """The last n animals of a random pedigree, by the tabular method, in a random order."""
    founders = int(rng.integers(2, 6))
    total = n + int(rng.integers(0, founders + 3))
    K = np.eye(total) / 2
    born = founders
    while born < total:
        sire, dam = rng.choice(born if litter == 1 else min(born, founders + 2), 2, replace=False)
        for child in range(born, min(born + rng.integers(1, litter + 1), total)):
            K[child, :child] = K[:child, child] = (K[sire, :child] + K[dam, :child]) / 2
            K[child, child] = (1 + K[sire, dam]) / 2
            born += 1
    living = total - n + rng.permutation(n)
    return K[np.ix_(living, living)]


def _random_columns(rng, n):
    return {
        "sex": rng.permutation(["M", "F", "M", "F", *rng.choice(["M", "F"], n)][:n]).tolist(),
        "age": rng.integers(0, 20, n).tolist(),
        "location": rng.permutation(
            ["north", "south", "west", *rng.choice(["north", "south"], n)][:n]
        ).tolist(),
        "cost": (100 * rng.integers(0, 5, n)).tolist(),
        "merit": rng.normal(size=n).round(1).tolist(),
    }


def _random_weight(rng):
    return float(rng.choice([1, 0, 0.3, 4], p=[0.6, 0.06, 0.17, 0.17]))


def _random_plan(rng, case):
    """A plan with both sexes in every group, where that is needed and soon found."""
    for _ in range(30):
        order = iter(rng.permutation(case.source).tolist())
        groups = tuple(tuple(sorted(next(order) for _ in range(site.size))) for site in case.sites)
        if case.feasible(groups):
            break
    return groups


def _random_filter(rng):
    age = int(rng.integers(2, 12))
    choices = {
        "sex": str(rng.choice(["M", "F"])),
        "age": [(age, None), (None, age + 6), (age, age + 9)][rng.integers(3)],
        "location": ["north", "south", ["north", "west"]][rng.integers(3)],
    }
    names = rng.choice(list(choices), rng.choice([1, 2], p=[0.75, 0.25]), replace=False)
    return {name: choices[name] for name in names.tolist()}


def _random_rule(rng, case, kind, plan):
    """A rule that this plan keeps, or very nearly, with little to spare."""
    site = int(rng.integers(len(case.sites))) if rng.random() < 0.4 else None
    covered = plan if site is None else [plan[site]]
    moving = [row for group in covered for row in group]
    others = [row for row in range(len(case.K)) if row not in moving]

    def some(rows, most):
        return tuple(rng.permutation(rows)[: rng.integers(1, most + 1)].tolist())

    def ends(value, step):
        low, high = [(value, None), (None, value), (value, value), (value, value + step)][
            rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])
        ]
        return {"low": low, "high": high}

    # A cap lies on a plan's value, or under it by less than a general solver's tolerance.
    shift = rng.choice([0, -1e-8, 1e-3], p=[0.5, 0.25, 0.25]) * np.abs(case.K).max()
    match kind:
        case "count":
            where = _random_filter(rng)
            matching = sum(case.matches(row, where) for row in moving) + int(rng.random() < 0.1)
            return PlainRule(kind, site, where=where, **ends(matching, 1))
        case "total":
            column = str(rng.choice(["cost", "merit"]))
            total = round(sum(case.columns[column][row] for row in moving), 1)
            total += float(rng.choice([0, -1e-7], p=[0.85, 0.15]))
            return PlainRule(kind, site, column=column, **ends(total, 0.5))
        case "only":
            filters = [_random_filter(rng) for _ in range(4)]
            where = max(filters, key=lambda f: sum(case.matches(row, f) for row in moving))
            return PlainRule(kind, site, where=where)
        case "move":
            return PlainRule(kind, site, rows=some(moving, 2))
        case "stay":
            return PlainRule(kind, site, rows=some(others, 3))
        case "together":
            pool = covered[rng.integers(len(covered))] if rng.random() < 0.6 else others
            pool = pool if len(pool) > 1 else others
            return PlainRule(kind, site, rows=tuple(rng.permutation(pool)[: rng.integers(2, 4)]))
        case "apart":
            return PlainRule(kind, site, rows=some(moving, 1) + some(others, 3))
        case "apart_residents":
            residents = [row for row in others if row not in case.source]
            rows = (*some(residents or others, 2), *some(case.source, 3))
            return PlainRule(kind, site, rows=tuple(dict.fromkeys(rows)))
        case "pair_cap_residents":
            closest = max((case.K[pair] for pair in case.meetings(site, plan)), default=0)
            return PlainRule(kind, site, high=float(closest + shift))
        case "source_cap":
            plans = [plan, *(_random_plan(rng, case) for _ in range(rng.choice([0, 3, 20])))]
            least = min(case.mean_kinship(case._members(groups)[-1]) for groups in plans)
            return PlainRule(kind, site, high=float(least + shift))
        case "pair_cap":
            closest = max(case.closest_pair(covered), case.K.min())
            return PlainRule(kind, site, high=float(closest + shift))
    raise ValueError(kind)
