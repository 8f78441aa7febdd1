"""GA-SOM-NNSF with a decision tree in place of its network, as its authors suggest."""

import warnings
from typing import Any

import numpy as np

from gasom.engine.space import Int
from gasom.learners.network import Labels, OneHot
from gasom.models.published.som_nnsf import SomNnsf


class SomTree(SomNnsf):
    space = {
        **{name: SomNnsf.space[name] for name in ("rows", "columns", "window")},
        "depth": Int(4, 80, log=True),  # one-hot inputs split off one value at a time
        "leaf": Int(1, 30, log=True),
    }
    budget = {"generations": 8}

    def size(self) -> int:
        return self.tree_.tree_.node_count + self.patterns_.size

    def _learn(self, inputs: OneHot, labels: Labels) -> None:
        from sklearn.tree import DecisionTreeClassifier

        self.tree_ = DecisionTreeClassifier(
            max_depth=self.params["depth"],
            min_samples_leaf=self.params["leaf"],
            random_state=self.context.seed,
        )
        with warnings.catch_warnings():  # a short history has few days for each pattern
            warnings.filterwarnings("ignore", "The number of unique classes")
            self.tree_.fit(_sparse(inputs), labels.indices[:, 0])

    def _probabilities(self, inputs: OneHot) -> np.ndarray:
        chances = np.zeros((len(inputs), self.lattice_.units))
        chances[:, self.tree_.classes_] = self.tree_.predict_proba(_sparse(inputs))
        return chances


def _sparse(inputs: OneHot) -> Any:
    from scipy.sparse import csr_matrix

    columns = inputs.indices.ravel()
    row_starts = np.arange(len(inputs) + 1) * inputs.indices.shape[1]
    ones = np.ones(len(columns), np.float32)
    return csr_matrix((ones, columns, row_starts), shape=(len(inputs), inputs.width))
