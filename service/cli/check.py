"""check: finds and repairs what Redis and the store disagree on."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from worker.backend import Backend

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="The directory of `serve`. By default, SPARSE_APCA_REDIS_URL and SPARSE_APCA_STORE_URL if the first is "
        "set, and otherwise sparse-apca-data."
    ),
]
Repair = Annotated[
    bool,
    typer.Option("--repair", help="Delete files with no record, and panels and fits whose data is lost."),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force", help="Repair even if no file matches a record, or if Redis's log must be cut at damage."
    ),
]


def check(data_dir: DataDir = None, repair: Repair = False, force: Force = False) -> None:
    """Check a deployment's records and files, running or not. Exits with 1 if a fault is left."""
    from redis import RedisError

    from service.checking.data_dir import opened_data_dir
    from service.cli.settings import checked_settings
    from sparse_apca.errors import UnavailableError
    from worker.backend import Backend
    from worker.logs import configure_logging
    from worker.settings import DEFAULT_DATA_DIR, PREFIX

    settings = checked_settings()
    configure_logging("WARNING")
    if data_dir is None and "redis_url" not in settings.model_fields_set and Path(DEFAULT_DATA_DIR).is_dir():
        data_dir = Path(DEFAULT_DATA_DIR)
    try:
        with (
            opened_data_dir(data_dir.resolve(), settings, repair, force)
            if data_dir
            else nullcontext(settings) as place
        ):
            is_sound = _check(Backend.open(place), repair, force)
    except RedisError as error:
        detail = f"Redis cannot be used: {error} Check {PREFIX}REDIS_URL, or give --data-dir."
        raise UnavailableError("redis_unavailable", detail) from None
    raise typer.Exit(0 if is_sound else 1)


def _check(backend: "Backend", repair: bool, force: bool) -> bool:
    from service.checking.survey import survey
    from worker.jobs.upkeep import empty_trash

    found = survey(backend)
    is_repairing = repair and (force or not found.are_strangers)
    for finding in found.findings:
        if finding.repair and is_repairing:
            finding.repair()
            action = "Repaired"
        else:
            action = "To repair" if finding.repair else "By hand"
        print(f"{finding.subject}: {finding.fault}. {action}: {finding.remedy}.")
    n_found, left = len(found.findings), found
    if is_repairing and any(finding.repair for finding in found.findings):
        empty_trash(backend)
        left = survey(backend)  # deleting a fit also ends the faults of its other files
    print(
        f"Files read: {found.n_recorded:,}. Faults found: {n_found:,}. Faults left: {len(left.findings):,}."
    )
    if left.n_unverified:
        print(
            f"Files from before there were checksums, in which damage may go unseen: {left.n_unverified:,}."
        )
    if left.are_strangers:
        print(
            "No file matches a record. If Redis or the store is the wrong one, or has a backup, put that right. "
            "If its data is lost for good, run this with --repair --force."
        )
    elif any(finding.repair for finding in left.findings):
        print("Restore from a backup what you want to keep. Then run this with --repair.")
    return not left.findings
