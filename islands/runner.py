"""One call's worth of a run: lock its directory, search, save, and say how to go on."""

import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace

from .backends import Backend
from .cluster.pool import ClusterError
from .coordination.coordinator import Coordinator
from .errors import RunError
from .ledger import Ledger
from .options import Attendance, Settings
from .plan import Limits, Plan
from .planning import check_not_lowered
from .progress import Display, notices, open_display, shows_progress
from .result import Result, assemble
from .signals import Signals
from .status import status_of
from .storage import checkpoints
from .storage.checkpoints import Checkpoint
from .storage.folders import Folder, open_folder
from .storage.locks import Lock, lock_for
from .storage.manifest import MANIFEST, Manifest
from .storage.recorder import Recorder

_WORTH_KEEPING_SECONDS = 5.0  # of a run that fails and has no directory


@dataclass(frozen=True)
class Site:
    """Where a run is kept, and what is there already."""

    place: tuple[Folder, Lock] | None = None
    manifest: Manifest | None = None
    checkpoint: Checkpoint | None = None
    ledger: Ledger | None = None

    @property
    def limits(self) -> Limits | None:
        return self.ledger.limits if self.ledger else None


@contextmanager
def occupy(attendance: Attendance, must_exist: bool = False) -> Iterator[Site]:
    with notices(shows_progress(attendance.progress)):
        if attendance.run_dir is None:
            yield Site()
            return
        folder = open_folder(attendance.run_dir)
        if must_exist:
            Manifest.read(folder)
        with lock_for(folder) as lock:
            if MANIFEST in folder.names():
                manifest, checkpoint = Manifest.read(folder), checkpoints.read_newest(folder)
                yield Site((folder, lock), manifest, checkpoint, checkpoint.ledger())
            else:
                _check_unused(folder)
                yield Site((folder, lock))


def _check_unused(folder: Folder) -> None:
    """A start that was killed before its manifest leaves checkpoint 0 at most."""
    if folder.names(checkpoints.FOLDER) not in ([], [f"{0:08}"]):
        raise ValueError(
            f"{folder.location} has {checkpoints.FOLDER} but no {MANIFEST}; "
            "put that back, or use another run directory"
        )


def carry_out(
    site: Site,
    plan: Plan,
    limits: Limits,
    settings: Settings,
    attendance: Attendance,
    rescue: bool = True,
) -> Result:
    """Without `rescue`, a signal or a failure saves nothing: a study makes such a run again."""
    if site.place and site.limits:
        check_not_lowered(limits, site.limits, site.place[0].location)
    backend = Backend(plan, settings, attendance.address)
    ledger = site.ledger or Ledger.new(plan.n_islands, limits)
    before, ledger.limits = site.limits, limits
    recorder = Recorder(plan, ledger, asdict(settings), site.place, site.checkpoint)
    with closing(recorder), Signals() if rescue else nullcontext(Signals()) as signals:
        coordinator = Coordinator(plan, ledger, recorder, signals, attendance.callback)
        coordinator.begin(before)
        if site.place and not site.manifest:
            recorder.create()
        display = open_display(
            attendance.progress, _title(plan, settings, ledger), coordinator.status
        )
        try:
            with backend.open() as pool, _saving_on_failure(recorder, ledger, site, rescue):
                coordinator.run(pool, display, verify=attendance.verify)
                saved = (site.place or signals.received) and recorder.save()
        except ClusterError as error:
            raise _as_run_error(error) from None
        finally:
            display.close(status_of(plan, ledger))
        if signals.received:
            where = _how_to_resume(recorder) if saved else "no checkpoint could be written"
            Display().say(f"stopped by {signals.received.name}; {where}")
            signals.pass_on()
        return _result(plan, ledger, recorder, site)


@contextmanager
def _saving_on_failure(
    recorder: Recorder, ledger: Ledger, site: Site, rescue: bool
) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if rescue and recorder.started and (site.place or ledger.elapsed > _WORTH_KEEPING_SECONDS):
            lines = str(error).splitlines() or [type(error).__name__]
            ledger.message = ledger.message or f"failed: {lines[-1]:.300}"
            if recorder.save():
                error.add_note(_how_to_resume(recorder))
        raise


def _as_run_error(error: ClusterError) -> RunError:
    converted = RunError(str(error))
    for note in getattr(error, "__notes__", ()):
        converted.add_note(note)
    return converted


def _how_to_resume(recorder: Recorder) -> str:
    return (
        f"a checkpoint is saved; go on with: islands resume {shlex.quote(recorder.folder.location)}"
    )


def _title(plan: Plan, settings: Settings, ledger: Ledger) -> str:
    counts = Counter(plan.algorithm(island).name for island in range(plan.n_islands))
    crew = " + ".join(f"{count} {name}" for name, count in counts.items())
    where = "on Ray" if settings.backend == "ray" else "in this process"
    resumed = f", resumed at {ledger.evaluations:,} evaluations" if ledger.evaluations else ""
    resumed = ", finished already" if ledger.finished else resumed
    noun = "island" if plan.n_islands == 1 else "islands"
    return f"{plan.problem.name}: {crew} {noun} {where}, seed {plan.seed}{resumed}"


def _result(plan: Plan, ledger: Ledger, recorder: Recorder, site: Site) -> Result:
    snapshot = recorder.snapshot()
    run_dir = site.place[0].location if site.place else None
    tables = snapshot.tables(snapshot.states())
    result = assemble(snapshot.summary(), tables, recorder.sealed_parts(), run_dir)
    return replace(result, x=status_of(plan, ledger).x)  # the user's own objects, not their names
