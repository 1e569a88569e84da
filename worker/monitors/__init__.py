"""Monitors as the service keeps them. `sparse_apca.monitor` does the judging.

The store has a monitor's rows and its state, in files that never change. Redis has its record, which names the
current files, and its verdicts. Every change writes its files first and then rewrites the record in one
transaction, so a process can be killed anywhere.

Accepted periods are judged at once where that needs no refit. The others are pending until a job catches up:
that one kind of job serves a creation, a refit and a correction. Long work is a chain of such jobs.
"""
