from gasom.engine.features import features as features  # moved: import it from there
