"""Ways to propose candidates."""

from gasom.engine.strategies.base import Strategy
from gasom.engine.strategies.ga import Genetic
from gasom.engine.strategies.guided import Guided
from gasom.engine.strategies.random_search import RandomSearch
from gasom.engine.strategies.taef import Taef

STRATEGIES: dict[str, type[Strategy]] = {
    "ga": Genetic,
    "guided": Guided,
    "taef": Taef,
    "random": RandomSearch,
}
