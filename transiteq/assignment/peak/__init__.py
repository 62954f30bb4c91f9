"""Run the model ``peak``: grow its choice sets, solve, judge and check."""
