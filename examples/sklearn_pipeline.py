"""Choose a pipeline's classifier and its settings in one search."""

from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import gasom

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

svc, logistic = SVC(), LogisticRegression(max_iter=1000)
space = {
    "model": gasom.Choice([svc, logistic]),
    "model__C": gasom.Float(0.01, 100, log=True),
    "model__gamma": gasom.Float(1e-4, 1, log=True, when={"model": svc}),
}
pipeline = Pipeline([("scale", StandardScaler()), ("model", svc)])

search = gasom.GASearchCV(pipeline, space, cv=5, trials=30).fit(X_train, y_train)
print(search.best_params_)
print(
    f"accuracy {search.best_score_:.3f} in validation, {search.score(X_test, y_test):.3f} in test"
)
