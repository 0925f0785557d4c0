"""Regenerates the tables and figures of Fan, Jang, Sun and Zhou (AISTATS 2019) with `prec`."""
