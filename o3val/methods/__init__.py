"""The reconstruction methods. Each takes prepared data and targets; `interface.py` says how."""
