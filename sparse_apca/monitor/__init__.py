"""Monitors: judge each new period by a model that was fitted on earlier periods only.

`admission` checks what a caller sends. `feed` turns rows into moves and says what is amiss with them, `model` ranks
those moves, and `verdicts` describes them. `judging` runs those steps, and refits when that is due. `state` is what is
remembered in between.
All are pure functions, so that the library and the service give the same verdicts.
"""
