"""Decision Manifolds: local linear classifiers on a grid (Pölzlbauer 2008, chapter 5)."""
