"""Evaluate a whole pipeline on gold data: its scores, errors and calibration."""
