"""Playing a Plan, and storing each batch as it arrives."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from qcodes.station import Station

from ses_control.backend import Connection, backend_class, connect, create_backend
from ses_control.core.errors import InputError
from ses_control.core.news import tell
from ses_control.results.reading import read_written
from ses_control.results.result import Result
from ses_control.running.plan import Plan
from ses_control.running.playing import play_batch
from ses_control.running.progress import progress_bar
from ses_control.running.slices import left_to_play
from ses_control.storage.archive import open_archive
from ses_control.storage.record import Record
from ses_control.storage.writer import Measured, RunWriter


def acquire(
    plan: Plan,
    record: Record,
    folder: Path,
    *,
    run_id: int | None = None,
    station: Station | None = None,
    progress: bool = False,
) -> Result:
    """Start a run, or carry on with `run_id`."""
    plan.notes.show()
    setup = plan.setup
    backend = backend_class("twin")(setup) if record.dry_run else create_backend(setup, station)
    # The database comes first: a folder that cannot be written should cost no lab time.
    with open_archive(folder, record.tags["ses_kind"], record.name) as archive:
        resumed = RunWriter.resuming(archive, run_id, setup.device) if run_id else None
        with connect(backend) as connection:
            writer = resumed or RunWriter.starting(
                archive, record, setup.device, connection.snapshot()
            )
            tell(run=(folder, writer.dataset.run_id))
            with _pointing_to_resume(writer):
                if record.tuning_budget:
                    from ses_control.running.tuning.rounds import tuned  # loads numba

                    plan = tuned(plan, writer, connection, progress)
                _play(plan, writer, connection, resumed is not None, progress)
    result = read_written(folder, writer.dataset)
    plan.notes.show()
    return result


def _play(
    plan: Plan, writer: RunWriter, connection: Connection, is_resumed: bool, progress: bool
) -> None:
    is_quick = connection.backend.offline and len(plan.batch_ends) <= 2
    label, hidden = f"Run {writer.dataset.run_id}", is_quick or not progress
    announcement = writer.archive.announcement
    announcement.expect(plan.duration * (1 - writer.shots / plan.shots))
    with (
        plan.notes.collected(),
        progress_bar(label, "shots", plan.shots, writer.shots, disable=hidden) as bar,
    ):
        begun = writer.shots
        for batch, settings, rng in left_to_play(plan, writer, connection):
            before = writer.shots
            announcement.begin(batch.duration)
            points = play_batch(batch, connection, plan.backend, writer.record, rng)
            writer.add([Measured(*each[:2], iq) for each, iq in zip(settings, points, strict=True)])
            plan.check_loss(writer.most_lost)
            writer.extend("ses_notes", list(plan.notes))
            # Only now do the instruments hold the settings that the shots were taken with.
            if before == begun and is_resumed:
                writer.extend("ses_resumed", [_resumption(before, connection)])
            elif before == begun:
                writer.set_snapshot(connection.snapshot())
            bar.update(batch.shots)


def _resumption(shots: int, connection: Connection) -> dict[str, object]:
    return {
        "after_shots": shots,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": version("ses-control"),
        "station": connection.snapshot(),
    }


@contextmanager
def _pointing_to_resume(writer: RunWriter) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if not isinstance(error, InputError):
            run_id, folder = writer.dataset.run_id, writer.archive.folder
            error.add_note(
                f"Every finished batch of run {run_id} is stored. To finish it: "
                f'ses resume {run_id} --data "{folder}"'
            )
        raise
