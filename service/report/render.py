"""A result as one HTML file."""

from html import escape

from service.cli.summary import summarise
from worker.results import FitResult


def render_report(result: FitResult) -> str:
    return (
        f"<!doctype html><meta charset=utf-8><title>Sparse APCA</title><pre>{escape(summarise(result))}</pre>"
    )
