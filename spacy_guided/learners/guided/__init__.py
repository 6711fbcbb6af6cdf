"""Guided learning (Shen, Satta and Joshi 2007), the default learner."""
