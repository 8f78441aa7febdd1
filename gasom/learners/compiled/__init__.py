"""The compiled learners: float32, vectorised, whole training loops."""
