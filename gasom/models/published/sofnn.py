"""The self-organising fuzzy neural network of Alaoui et al. (2017), one reading ahead."""

from typing import Self

import numpy as np

from gasom.data.days import Days
from gasom.engine.space import Float, Int
from gasom.learners.fuzzy import fit_fuzzy_rules
from gasom.models.base import Explanation, Forecaster, Rule
from gasom.models.origins import Origins, examples
from gasom.models.scaling import Scale


class Sofnn(Forecaster):
    space = {
        "lags": Int(1, 8),
        "clusters": Int(3, 30),
        "overlap": Float(0.2, 3, log=True),
        "learning_rate": Float(1e-3, 1e-1, log=True),
    }
    horizons = ("step", "day", "week")
    budget = {"population": 10, "generations": 5}

    def fit(self, history: Days) -> Self:
        self.scale_ = Scale.standard(history.values)
        origins, following = examples(history, past=self.params["lags"], ahead=1, every=1)
        self.inputs_ = self._inputs(origins)
        clusters, overlap, rate = (self.params[n] for n in ("clusters", "overlap", "learning_rate"))
        targets = self.scale_.apply(following[:, 0])
        self.rules_ = fit_fuzzy_rules(
            self.inputs_, targets, clusters, overlap, rate, self.context.seed
        )
        return self

    def predict(self, origins: Origins) -> np.ndarray:
        return self.scale_.undo(self.rules_.predict(self._inputs(origins)))

    def size(self) -> int:
        return self.rules_.size

    def explain(self) -> Explanation:
        rules, scale = self.rules_, self.scale_
        strongest = rules.strengths(self.inputs_).argmax(axis=1)
        support = np.bincount(strongest, minlength=len(rules.outputs))
        centres, widths = scale.undo(rules.centres), np.exp(rules.log_widths) * scale.unit
        decimals = max(0, 2 - int(np.floor(np.log10(scale.unit))))
        shown = []
        for rule in np.argsort(-support, kind="stable"):
            terms = zip(centres[rule], widths[rule], strict=True)
            about = ", then ".join(f"{c:,.{decimals}f} ± {w:,.{decimals}f}" for c, w in terms)
            expected = scale.undo(rules.outputs[rule])
            text = f"After readings of about {about}, expect {expected:,.{decimals}f}"
            shown.append(Rule(text, int(support[rule])))
        fact = (
            f"{len(shown)} of the {self.params['clusters']} starting clusters became rules. The "
            "forecast blends them all; a rule's support is the readings where it is the strongest."
        )
        return Explanation(rules=shown, facts=[fact])

    def _inputs(self, origins: Origins) -> np.ndarray:
        return self.scale_.apply(origins.last_readings(self.params["lags"]))
