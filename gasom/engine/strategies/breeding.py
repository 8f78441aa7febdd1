"""What all strategies share: one random generator, pymoo's operators, and no repeats."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gasom.engine.space import Params, Point, Space
from gasom.errors import InputError, describe
from gasom.notices import Notice

# pymoo's defaults for its GA.
CROSSOVER_CHANCE = 0.9
CROSSOVER_ETA = 15
MUTATION_CHANCE = 0.9
MUTATION_ETA = 20

_DRAWS = 20  # batches to draw before concluding that a source has nothing new
_LONGEST_LISTING = 2_000_000
_MOST_REFUSALS = 50_000  # in a row, by `feasible`
_RARE = 100  # one in so many
_RARE_CURE = "Loosen the test, or narrow the space to where it holds."


class Candidate(NamedTuple):
    genes: np.ndarray
    point: Point


class Exhausted(Exception):
    """No untried point is left. It has a message if `feasible` is the cause."""


def passes(feasible: Callable[[Params], object], params: Params) -> bool:
    try:
        return bool(feasible(params))
    except Exception as error:
        raise InputError(
            f"The feasible test failed on {params}: {describe(error)}. It must give True or False "
            "for any parameters; an inactive one is absent."
        ) from error


class CandidateSource:
    """Gives out feasible candidates, each once. `size` is that of a population."""

    def __init__(
        self,
        space: Space,
        size: int,
        seed: int,
        starts: Sequence[Mapping[str, Any]] = (),
        feasible: Callable[[Params], object] | None = None,
    ) -> None:
        self.space = space
        self.size = size
        self.rng = np.random.default_rng(seed)
        self.seen: set[Point] = set()
        self.notices: list[Notice] = []  # for the search to pass on
        self._feasible = feasible
        self._passed_over = 0  # since the last candidate was taken
        self._said_rare = False
        self._listing = itertools.islice(space.points(), _LONGEST_LISTING)
        points = [space.locate(params, self.rng.random(len(space))) for params in starts]
        self.starts = [point for point in points if self.allows(point)]
        if refused := len(points) - len(self.starts):
            text = f"{refused} starting point(s) are not feasible, and were left out."
            self.notices.append(Notice("infeasible_start", text))

    @property
    def has_starts_left(self) -> bool:
        return not self.seen.issuperset(self.starts)

    def allows(self, point: Point) -> bool:
        return self._feasible is None or passes(self._feasible, self.space.params(point))

    def draw(self, count: int, design: Iterable[np.ndarray] = ()) -> list[Candidate]:
        """What is left of the starting points and of the design, and then random candidates."""
        first = itertools.chain(map(self._at, self.starts), self.decode(design))
        return self.fill(count, self.random_genes, self.take_new(first, count))

    def random_genes(self) -> np.ndarray:
        return self.rng.random((self.size, len(self.space)))

    def decode(self, genes: Iterable[np.ndarray]) -> Iterable[Candidate]:
        return (Candidate(row, self.space.decode(row)) for row in genes)

    def take_new(self, candidates: Iterable[Candidate], count: int) -> list[Candidate]:
        """Up to `count` feasible candidates that were never proposed before."""
        taken: list[Candidate] = []
        for candidate in candidates if count else ():
            if candidate.point in self.seen or not self.allows(candidate.point):
                self._passed_over += 1
                continue
            self._passed_over = 0
            self.seen.add(candidate.point)
            taken.append(candidate)
            if len(taken) == count:
                break
        return taken

    def fill(
        self, count: int, draw: Callable[[], np.ndarray], chosen: Sequence[Candidate] = ()
    ) -> list[Candidate]:
        """Bring `chosen` up to `count` with genes from `draw`, and then with random ones.

        If those are all repeats or infeasible, a small space is listed point by point, and a large
        one is sampled for much longer.
        """
        sources = [draw] * _DRAWS + [self.random_genes] * _DRAWS
        drawn = (candidate for source in sources for candidate in self.decode(source()))
        listable = self._feasible is None or self.space.count() <= _MOST_REFUSALS
        rest = self._listed() if listable else self._sampled_at_length()
        chosen = [*chosen, *self.take_new(itertools.chain(drawn, rest), count - len(chosen))]
        if chosen:
            return chosen
        if listable and (self._feasible is None or len(self.seen) > self.space.count() / _RARE):
            raise Exhausted
        looked_at = "the space's" if listable else f"{_MOST_REFUSALS:,} random"
        raise Exhausted(
            f"{f'Only {len(self.seen)}' if listable and self.seen else 'None'} of {looked_at} "
            f"candidates passed the feasible test. {_RARE_CURE}"
        )

    def _listed(self) -> Iterator[Candidate]:
        return (self._at(point) for point in self._listing if point not in self.seen)

    def _sampled_at_length(self) -> Iterator[Candidate]:
        while self._passed_over < _MOST_REFUSALS:
            for candidate in self.decode(self.random_genes()):
                waited = self._passed_over
                if waited > 5 * _RARE and not self._said_rare and self.allows(candidate.point):
                    self._said_rare = True
                    text = f"Almost no candidate is feasible, so choosing is slow. {_RARE_CURE}"
                    self.notices.append(Notice("rarely_feasible", text))
                yield candidate

    def children(
        self, ranked: np.ndarray, count: int, mutation_eta: float | np.ndarray = MUTATION_ETA
    ) -> np.ndarray:
        """Binary tournament, SBX and polynomial mutation on genes that are sorted best first.

        These are the array forms of pymoo's operators. Its Population objects would take longer
        than storing the trials does.
        """
        from pymoo.operators.crossover.sbx import cross_sbx
        from pymoo.operators.mutation.pm import mut_pm

        rng, width, pairs = self.rng, ranked.shape[1], (count + 1) // 2
        low, high = np.zeros(width), np.ones(width)

        winners = rng.integers(len(ranked), size=(2, pairs, 2)).min(axis=2)
        parents = ranked[winners]  # (2, pairs, genes)

        eta, half = np.full((pairs, 1), float(CROSSOVER_ETA)), np.full((pairs, 1), 0.5)
        crossed = cross_sbx(parents.copy(), low, high, eta, half, half, random_state=rng)
        crosses = rng.random((pairs, 1)) < CROSSOVER_CHANCE
        children = np.where(crosses, crossed, parents).reshape(-1, width)[:count]

        etas, chance = np.full(count, mutation_eta, float), np.full(count, min(0.5, 1 / width))
        mutated = mut_pm(children, low, high, etas, chance, at_least_once=False, random_state=rng)
        return np.where(rng.random((count, 1)) < MUTATION_CHANCE, mutated, children)

    def _at(self, point: Point) -> Candidate:
        return Candidate(self.space.encode(point), point)
