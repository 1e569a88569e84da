"""Monitors: judge each new period by a surprise model that was fitted on earlier periods only.

`state` is what a monitor remembers. `admission` sorts sent rows into new, repeated and corrected ones. `judging`
takes in new rows, `refitting` renews the model when that is due, and `replay` does both in turn over a history.
All are pure functions, so that the library and the service give the same verdicts.
"""
