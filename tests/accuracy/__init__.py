"""Measures the default fit against the paper's best figures and against imputation."""
