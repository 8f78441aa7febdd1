from collections import Counter

import numpy as np
import pytest

from gasom import Choice, Float, InputError, Int
from gasom.cli.params import parse_changes, parse_starts
from gasom.engine.features import features
from gasom.engine.narrow import narrow
from gasom.engine.space import Space

SPACE = {
    "kind": Choice(["a", "b", None]),
    "depth": Int(1, 9, when={"kind": ["a", "b"]}),
    "rate": Float(1e-4, 1e-2, log=True, when={"kind": "b"}),
}


def test_every_whole_number_is_equally_likely():
    genes = (np.arange(600) + 0.5) / 600
    assert Counter(map(Int(5, 10).decode, genes)) == dict.fromkeys(range(5, 11), 100)


@pytest.mark.parametrize(
    "dimension, values",
    [
        (Float(1e-4, 1e-2, log=True), [1e-4, 1e-3, 1e-2]),
        (Float(1e9, 1e9 + 1), [1e9, 1e9 + 0.5, 1e9 + 1]),
        (Float(2, 2), [2, 2, 2]),
        (Int(1, 200, log=True), [1, 10, 200]),
        (Choice(["a", "b", "c"]), [0, 1, 2]),
    ],
)
def test_the_ends_and_the_middle(dimension, values):
    assert [dimension.decode(gene) for gene in (0, 0.5, 1)] == values


def test_encoding_undoes_decoding():
    space = Space(SPACE)
    for genes in np.random.default_rng(0).random((300, 3)):
        point = space.decode(genes)
        assert space.decode(space.encode(point)) == point


def test_inactive_parameters_are_not_passed_and_do_not_tell_points_apart():
    space = Space(SPACE)
    one, other = space.decode(np.array([0.9, 0.1, 0.1])), space.decode(np.array([0.9, 0.8, 0.8]))
    assert one == other
    assert space.params(one) == {"kind": None}


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: Int(3, 1), "reversed"),
        (lambda: Int(0.5, 2), "whole"),
        (lambda: Float(0, 1, log=True), "above zero"),
        (lambda: Float(1e-300, 1e300, log=True), "Narrow it"),
        (lambda: Float(0, np.inf), "finite"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("ab"), "list"),
        (lambda: Choice([1, 1]), "repeats"),
        (lambda: Space({"x": (1, 2)}), "gasom.Int"),
        (lambda: Space({"x": Int(1, 2, when={"k": 1}), "k": Choice([1])}), "before it"),
        (lambda: Space({"k": Choice([1]), "x": Int(1, 2, when={"k": 2})}), "cannot hold"),
    ],
)
def test_bad_spaces_are_explained(build, message):
    with pytest.raises(InputError, match=message):
        build()


def narrowed(*assignments):
    return narrow(SPACE, parse_changes(SPACE, assignments))


def test_flags_narrow_list_and_fix():
    space = narrowed("rate=0.001:0.002", "depth=2,4", "kind=b")
    assert (space["rate"].low, space["rate"].high, space["rate"].log) == (0.001, 0.002, True)
    assert space["depth"].options == (2, 4)
    assert space["kind"].options == ("b",)
    assert set(Space(narrowed("depth=3", "kind=a,None")).points()) == {
        (0, 3, None),
        (1, None, None),
    }
    assert parse_starts(SPACE, ["kind=a,depth=2"]) == [{"kind": "a", "depth": 2}]


@pytest.mark.parametrize(
    "text", ["depth", "deep=1", "depth=1.5", "depth=5:1", "kind=c", "rate=nan"]
)
def test_bad_flags_are_refused(text):
    with pytest.raises(InputError, match=text[:4]):
        narrowed(text)


def test_steps_give_each_value_of_a_grid_the_same_chance():
    genes = (np.arange(1100) + 0.5) / 1100
    tenths = Float(0, 1, step=0.1)
    assert Counter(map(tenths.decode, genes)) == {n / 10: 100 for n in range(11)}
    assert set(map(Int(32, 100, step=32).decode, genes)) == {32, 64, 96}
    assert tenths.decode(tenths.encode(tenths.locate(0.1 + 0.2))) == 0.3
    with pytest.raises(InputError, match="whole steps"):
        tenths.locate(0.25)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Int(32, 512, 32), "write step=32"),
        (lambda: Float(0.1, 5, 1.0), "write step=1.0"),
        (lambda: Float(0.1, 5, "log"), "True or False"),
        (lambda: Int(1, 9, step=0.5), "whole numbers"),
        (lambda: Int(1, 9, step=0), "above 0"),
        (lambda: Int(1, 9, step=20), "longer than its range"),
        (lambda: Int(1, 9, log=True, step=2), "not both"),
    ],
)
def test_a_bad_third_argument_or_step_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
    assert [Int(1, 99, log).decode(0.5) for log in (0, False, 1, True)] == [50, 50, 7, 7]


def test_features_agree_with_decoding_one_point_at_a_time():
    space = Space(
        {"k": Choice(["a", "b"]), "n": Int(1, 99, log=True, when={"k": "b"})}
        | {"m": Int(0, 9, step=3), "x": Float(0, 1, step=0.25)}
    )
    genes = np.random.default_rng(0).random((200, 4))
    snapped = np.array([space.encode(space.decode(row)) for row in genes])
    np.testing.assert_allclose(features(space, genes)[:, 2:], snapped[:, 1:])


def test_a_narrowed_range_stays_on_its_grid():
    space = {"u": Int(32, 512, step=32)}
    assert list(parse_changes(space, ["u=64:130"])["u"].levels) == [64, 96, 128]
    with pytest.raises(InputError, match="32 plus whole steps of 32"):
        parse_changes(space, ["u=40:200"])
