"""Symbolic forecasting (Criado-Ramón et al., 2022 and 2024): each hour
becomes a symbol, and a network turns the latest symbols into the next day's."""

import math
from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Choice, Dimensions, Float, Int
from gasom.errors import check_extra, check_whole
from gasom.learners.backends import fit_network
from gasom.learners.network import Labels, Network, Targets, Training
from gasom.learners.recurrent import ACTIVATIONS, LAYERS, RecurrentNetwork, fit_recurrent
from gasom.learners.symbols import Alphabet, from_ordinal, memberships, to_ordinal
from gasom.models.base import Explanation, Forecaster
from gasom.models.origins import Origins, daily_examples, examples
from gasom.models.scaling import Scale

EPOCHS = 75
PATIENCE = 10


class Symbolic(Forecaster):
    space = {
        "symboliser": Choice(["sax", "asax", "fpls"]),
        "symbols": Int(5, 20),
        "overlap": Float(0.2, 2, log=True, when={"symboliser": "fpls"}),  # standard deviations
        "encoding": Choice(["ordinal", "one-hot", "membership"]),
        "windows": Choice(["daily", "step"]),
        "window": Int(1, 7, when={"windows": "daily"}),  # days; the papers read one
        "network": Choice(["mlp", *LAYERS]),
        "hidden": Int(5, 60),
        "activation": Choice(list(ACTIVATIONS)),
        "learning_rate": Float(1e-3, 1e-2, log=True),
    }
    default_params = {"windows": "daily", "network": "mlp"}  # the others are far slower
    budget = {"population": 12, "generations": 4}
    uses_learners = True

    network_: Network | RecurrentNetwork

    @classmethod
    def prepare(cls, backend: str, space: Dimensions) -> None:
        networks = space["network"]
        for kind in LAYERS:
            if isinstance(networks, Choice) and kind in networks.options:
                check_extra("tensorflow", f"The network {kind}", "tensorflow", "keras")
        super().prepare(backend, space)

    def fit(self, history: Days) -> Self:
        check_whole("symbols", self.params["symbols"], 2, 1000)
        day = history.readings
        self.length_ = math.gcd(day, 24)  # symbols in a day's word
        self.segment_ = day // self.length_
        self.scale_ = Scale.standard(history.values)
        make = Alphabet.gaussian if self.params["symboliser"] == "sax" else Alphabet.adaptive
        _, days = daily_examples(history, 0)
        self.alphabet_ = make(self._segments(days).mean(axis=-1), self.params["symbols"])

        every = day if self.params["windows"] == "daily" else self.segment_
        self.window_ = self.params.get("window", 1)
        origins, _ = examples(history, past=self.window_ * day, ahead=day, every=every)
        first = origins.positions[:, None] // self.segment_
        past = first + np.arange(-self.window_ * self.length_, 0)
        load = history.values.ravel()
        codes = self._codes(load)
        self._learn(codes[past], self._targets(load, codes, first + np.arange(self.length_)))
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        words = self._codes(origins.last_readings(self.window_ * origins.readings))
        outputs = self.network_.predict(self._arranged(words)).reshape(len(words), self.length_, -1)
        ordinal = self.params["encoding"] == "ordinal"
        symbols = from_ordinal(outputs) if ordinal else outputs.argmax(axis=-1)
        fuzzy = self.params["symboliser"] == "fpls"
        values = self.alphabet_.means if fuzzy else self.alphabet_.midpoints
        return self.scale_.undo(values[symbols]).repeat(self.segment_, axis=1)

    def size(self) -> int:
        return self.network_.size

    def extra_scores(self, actual: np.ndarray, forecast: np.ndarray) -> dict[str, float]:
        """Accuracy is in percent, and MINDIST is a day's mean, in standard deviations."""
        true, told = (self._symbols(x).reshape(-1, self.length_) for x in (actual, forecast))
        return {
            "symbolic_rmse": float(np.sqrt(np.mean((told - true) ** 2))),
            "accuracy": float(100 * np.mean(told == true)),
            "mindist": float(self.alphabet_.mindist(true, told, self.segment_).mean()),
        }

    def explain(self) -> Explanation:
        edges = "; ".join(f"{edge:,.5g}" for edge in self.scale_.undo(self.alphabet_.breakpoints))
        return Explanation(facts=[f"The {len(self.alphabet_)} symbols meet at loads of {edges}."])

    def _segments(self, load: np.ndarray) -> np.ndarray:
        return self.scale_.apply(load).reshape(*load.shape[:-1], -1, self.segment_)

    def _symbols(self, load: np.ndarray) -> np.ndarray:
        return self.alphabet_.symbols(self._segments(load).mean(axis=-1))

    def _codes(self, load: np.ndarray) -> np.ndarray:
        """What the network reads of each segment. A crisp symbol's membership is 0 or 1."""
        if self.params["symboliser"] == "fpls":
            segments = self._segments(load)
            # The floor keeps the relative error finite where load passes through zero.
            magnitudes = np.maximum(np.abs(load).reshape(segments.shape) / self.scale_.unit, 1)
            degrees = memberships(
                segments, self.alphabet_.means, self.params["overlap"], magnitudes
            )
            return degrees.astype(np.float32)
        if self.params["encoding"] == "ordinal":
            return to_ordinal(self._symbols(load), len(self.alphabet_))
        return np.eye(len(self.alphabet_), dtype=np.float32)[self._symbols(load)]

    def _targets(self, load: np.ndarray, codes: np.ndarray, following: np.ndarray) -> Targets:
        symbols, encoding = self._symbols(load)[following], self.params["encoding"]
        if encoding == "one-hot":
            return Labels(symbols, len(self.alphabet_))
        ordinal = encoding == "ordinal"
        wanted = to_ordinal(symbols, len(self.alphabet_)) if ordinal else codes[following]
        return wanted.reshape(len(wanted), -1)

    def _arranged(self, words: np.ndarray) -> np.ndarray:
        return words.reshape(len(words), -1) if self.params["network"] == "mlp" else words

    def _learn(self, words: np.ndarray, targets: Targets) -> None:
        chosen = {name: self.params[name] for name in ("hidden", "activation", "learning_rate")}
        training = Training(epochs=EPOCHS, patience=PATIENCE, output="sigmoid", **chosen)
        kind, inputs, context = self.params["network"], self._arranged(words), self.context
        if kind == "mlp":
            self.network_ = fit_network(inputs, targets, training, context.seed, context.backend)
        else:
            self.network_ = fit_recurrent(kind, inputs, targets, training, context.seed)
