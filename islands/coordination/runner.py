"""One call's worth of a run: lock its directory, search, save, and say how to go on."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass
from time import monotonic
from typing import Any, NamedTuple

import pyarrow as pa

from ..algorithms.tours import Tours
from ..algorithms.variables import Mixed
from ..cluster.pool import ClusterError
from ..display.base import Display
from ..display.opening import understanding
from ..display.progress import announce, notices, open_display, shows_progress
from ..errors import RunError
from ..model.formatting import show_mix
from ..model.messages import Improvement
from ..model.options import CallOptions, ExecutionOptions
from ..model.plan import Limits, Plan
from ..model.run_state import RunState
from ..model.status import Status, status_of
from ..planning.objectives import check_suits_objectives
from ..planning.planner import check_not_overspent
from ..problems.objectives import Told
from ..result import Result
from ..storage import checkpoints
from ..storage.assembly import Uncounted, result_fields
from ..storage.checkpoints import Checkpoint
from ..storage.folders import Folder, open_folder
from ..storage.journal import JOURNAL, uncounted_evaluations
from ..storage.locks import InUse, Lock, lock_for
from ..storage.manifest import MANIFEST, Manifest
from ..storage.recorder import Recorder
from ..storage.stopping import stop_requests
from ..storage.tables import LOGS
from .backends import Backend
from .coordinator import Coordinator
from .keeper import EvaluationKeeper
from .preparation import Prepared
from .signals import Signals

_WORTH_KEEPING_SECONDS = 5.0  # of a run that fails and has no directory


@dataclass(frozen=True)
class RunDirectory:
    """Where a run is kept, and what is there already."""

    place: tuple[Folder, Lock] | None = None
    manifest: Manifest | None = None
    checkpoint: Checkpoint | None = None
    run_state: RunState | None = None

    @property
    def limits(self) -> Limits | None:
        return self.run_state.limits if self.run_state else None


@contextmanager
def open_run(
    call: CallOptions, must_exist: bool = False, patience: float = 0
) -> Iterator[RunDirectory]:
    """`patience` is the seconds to wait while another process has the directory."""
    with notices(shows_progress(call.progress)):
        if call.run_dir is None:
            yield RunDirectory()
            return
        folder = open_folder(call.run_dir)
        if must_exist:
            Manifest.read(folder)
        with ExitStack() as stack:
            lock, deadline = lock_for(folder), monotonic() + patience
            while True:
                try:
                    stack.enter_context(lock)
                    break
                except InUse:  # each attempt has waited a moment
                    if monotonic() > deadline:
                        raise
            if MANIFEST in folder.names():
                manifest, checkpoint = Manifest.read(folder), checkpoints.read_newest(folder)
                yield RunDirectory((folder, lock), manifest, checkpoint, checkpoint.run_state())
            else:
                _check_unused(folder)
                yield RunDirectory((folder, lock))


def _check_unused(folder: Folder) -> None:
    """A start that was killed before its manifest leaves checkpoint 0 at most."""
    has_checkpoints = folder.names(checkpoints.FOLDER) not in ([], [f"{0:08}"])
    if has_checkpoints or folder.names(JOURNAL):
        found = checkpoints.FOLDER if has_checkpoints else f"a {JOURNAL}"
        raise ValueError(
            f"{folder.location} has {found} but no {MANIFEST}; "
            "put that back, or use another run directory"
        )


class Begun(NamedTuple):
    """A run that is ready for its processes."""

    run_state: RunState
    recorder: Recorder
    keeper: EvaluationKeeper
    coordinator: Coordinator


@contextmanager
def begin(
    directory: RunDirectory,
    prepared: Prepared,
    execution: ExecutionOptions,
    signals: Signals,
    callback: Callable[[Status], Any] | None = None,
    trace: list[Improvement] | None = None,
) -> Iterator[Begun]:
    """Take up the directory's run under the limits asked for, or create one."""
    plan, limits, inherited = prepared
    check_suits_objectives(plan, limits, execution.front_size)
    run_state = directory.run_state or RunState.new(plan.n_islands, limits)
    recorder = Recorder(
        plan, run_state, asdict(execution), directory.place, directory.checkpoint, trace
    )
    with closing(recorder):
        keeper = EvaluationKeeper(plan, run_state, recorder, signals, execution.keep_evaluations)
        if directory.place:
            check_not_overspent(limits, run_state, keeper.uncounted, directory.place[0].location)
        if inherited:
            keeper.inherit(inherited)
        coordinator = Coordinator(plan, run_state, recorder, signals, callback, keeper)
        coordinator.schedule.begin(limits, resumed=directory.run_state is not None)
        if directory.place and not directory.manifest:
            recorder.create()
        yield Begun(run_state, recorder, keeper, coordinator)


def execute(
    directory: RunDirectory,
    prepared: Prepared,
    execution: ExecutionOptions,
    call: CallOptions,
    trace: list[Improvement] | None = None,
) -> Result:
    """Search until the run ends or is stopped.

    A study gives a `trace` to be filled. A signal or a failure then saves nothing, since the study
    makes such a run again.
    """
    plan, rescue = prepared.plan, trace is None
    if isinstance(plan.problem.objective, Told):
        raise ValueError(
            "this is an ask and tell search: go on with `islands ask` and `islands tell` or an "
            "Optimizer, or give `resume` an objective"
        )
    announce(call.progress, understanding(plan.problem, plan.maximize))
    backend = Backend(plan, execution, call.address, traced=not rescue)
    with (
        Signals() if rescue else nullcontext(Signals()) as signals,
        begin(directory, prepared, execution, signals, call.callback, trace) as begun,
    ):
        run_state, recorder, keeper, coordinator = begun
        display = open_display(
            call.progress, _title(plan, execution, run_state), coordinator.status
        )
        try:
            with stop_requests(directory.place) as stop, backend.open() as pools:
                try:
                    coordinator.run(pools, display, stop, verify=call.verify, advises=rescue)
                    keeper.write_journal(now=True)
                except Exception as error:
                    worth_keeping = directory.place or run_state.elapsed > _WORTH_KEEPING_SECONDS
                    if rescue and recorder.started and worth_keeping:
                        coordinator.note_failure(error)
                        keeper.write_journal(now=True)
                        if recorder.save():
                            error.add_note(_how_to_resume(recorder))
                    raise
                saved = (directory.place or signals.received) and recorder.save()
        except ClusterError as error:
            raise _as_run_error(error) from None
        finally:
            display.close(status_of(plan, run_state))
        if signals.received:
            where = _how_to_resume(recorder) if saved else "no checkpoint could be written"
            Display().say(f"stopped by {signals.received.name}; {where}")
            signals.pass_on()
        return result_of(directory, begun)


def _as_run_error(error: ClusterError) -> RunError:
    converted = RunError(str(error))
    for note in getattr(error, "__notes__", ()):
        converted.add_note(note)
    return converted


def _how_to_resume(recorder: Recorder) -> str:
    return (
        f"a checkpoint is saved; go on with: islands resume {shlex.quote(recorder.folder.location)}"
    )


def _title(plan: Plan, execution: ExecutionOptions, run_state: RunState) -> str:
    mix = show_mix(plan.algorithm(island).name for island in range(plan.n_islands))
    where = "on Ray" if execution.backend == "ray" else "in this process"
    if execution.workers:
        where += f" with {execution.workers} workers" if execution.workers > 0 else " on every core"
    resumed = f", resumed at {run_state.evaluations:,} evaluations" if run_state.evaluations else ""
    resumed = ", finished already" if run_state.finished else resumed
    noun = "island" if plan.n_islands == 1 else "islands"
    return f"{plan.problem.name}: {mix} {noun} {where}, seed {plan.seed}{resumed}"


def result_of(directory: RunDirectory, begun: Begun, told: pa.Table | None = None) -> Result:
    """`told` are finished evaluations that the islands have yet to count and no journal holds."""
    run_state, recorder, *_ = begun
    snapshot = recorder.snapshot(LOGS)
    plan, folder = snapshot.plan, directory.place[0] if directory.place else None
    if folder and not run_state.finished:
        told = uncounted_evaluations(folder, [each.evaluations for each in run_state.progress])
    is_kept = snapshot.execution["keep_evaluations"] is not False
    fields = result_fields(
        snapshot.summary(),
        snapshot.tables(),
        {log: recorder.sealed_parts(log) for log in LOGS},
        recorder.evaluations(),
        folder.location if folder else None,
        Uncounted(told, is_kept) if told else None,
        snapshot.execution["front_size"],
    )
    # The user's own objects, not their names.
    space, x = plan.problem.space, fields["x"]
    if not plan.objectives:
        counted = status_of(plan, run_state)
        is_uncounted = told and x is not None and fields["fun"] != counted.fun
        fields["x"] = space.decode(space.encode(x))[0] if is_uncounted else counted.x
        fields["_tours"] = space if isinstance(space, Tours) else None
    elif isinstance(space, Mixed) and x:
        fields["x"] = list(map(space.with_own_choices, x))
    return Result(**fields)
