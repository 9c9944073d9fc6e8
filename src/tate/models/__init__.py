"""Folds, cross-fitting and the models. Nothing here knows an estimand."""
