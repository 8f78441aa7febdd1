from contextlib import closing

from gasom.cache import Cache
from gasom.engine.loop import drive
from gasom.engine.pools.base import Task
from gasom.engine.pools.inline import InlinePool
from gasom.engine.works import Chore, Errand, Relay
from gasom.errors import GasomError


class Inverse(Chore):
    def do(self, task, store):
        return 1 / task


class FirstOfTwo(Errand):
    """Done at its first answer, like a search that meets its target."""

    def ask(self, free, size):
        return [
            each for order in super().ask(free, size) for each in (order, Task(order.job, 1000))
        ]


def test_a_relay_hands_over_answers_and_errors_but_no_late_answer():
    heard = []

    def legs():
        for errand in FirstOfTwo(Inverse(), 2), Errand(Inverse(), 0), Errand(Inverse(), 4):
            try:
                yield errand
                heard.append(errand.answer)
            except GasomError as error:
                heard.append(str(error))

    with closing(InlinePool(Cache(None), 1)) as pool:
        drive([Relay(legs())], pool)
    assert heard == [0.5, "ZeroDivisionError: division by zero", 0.25]
