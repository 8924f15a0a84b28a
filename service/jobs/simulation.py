"""Runs a Monte Carlo simulation as a background job.

A *trial* is one simulated packet. The trials come in numbered *chunks*, each with its own random
stream, and a *tally* holds the counts and sums of some trials. A *part* is a range of chunks that
one worker process gets at a time.

Parts finish in any order, but the chunks' tallies are added in index order, and the rule for
stopping is checked after each. So the result does not depend on the workers, and the sum so far is
all that must be stored to resume the job.
"""

from collections.abc import Callable, Iterator
from contextlib import aclosing
from functools import partial

from paharq_core.questions import Simulation, Tally
from service.evaluation.operations.plan import plan_seconds
from service.evaluation.operations.simulation import SimulatedScenario
from service.jobs.active import ActiveJob
from service.jobs.records import Record
from service.jobs.task import Chunks, engine, run_chunks
from service.models.requests import SimulateRequest
from service.models.validation import validate
from service.runtime.work import Work, Workers, as_finished

_MOST_CHUNKS_IN_A_PART = 256
# The last parts may be this many times shorter than usual. Handing over a still shorter one costs
# more than it evens out.
_MOST_SHRINKING = 6
_LOST_AFTER_S = 60


def prepare(request: SimulateRequest) -> tuple[SimulatedScenario, Simulation]:
    """Works out what is needed before the first packet. On a wide band that takes seconds."""
    scenario = SimulatedScenario(request)
    return scenario, Simulation(scenario.run)


class SimulationJob(ActiveJob):
    def __init__(
        self, record: Record, here: Workers, workers: Workers, count_trials: Callable[[int], None]
    ) -> None:
        """`record` is the job's row in the database.

        The job is prepared `here`, in the local pool, and its chunks run on `workers`, which may be
        a cluster. `count_trials` is told how many trials each finished part had.
        """
        super().__init__(record)
        self._here = here
        self._workers = workers
        self._part_size = 1
        """The chunks in a part. It follows the measured speed, to take `workers.part_seconds`."""
        self._count_trials = count_trials
        self.tally = Tally(*record["tally"]) if self._resumes and record["tally"] else Tally()

    async def _work(self) -> None:
        request = validate(SimulateRequest, self._request)
        work = Work(partial(prepare, request), plan_seconds(request), "preparation")
        self._scenario, simulation = await self._here.run(work)
        self._begin()
        run = self._scenario.run
        early = dict[int, Tally]()  # the chunks that are done but not yet added, by index
        async with aclosing(as_finished(self._workers, self._parts(simulation))) as parts:
            while not run.is_over(self.tally):
                # Tallies are added in index order, to stop at the chunk where a lone process would.
                if (tally := early.pop(self.tally.trials // run.chunk_trials, None)) is not None:
                    self.tally = self.tally.plus(tally)
                    self.is_unsaved = True
                else:
                    tallies, seconds = await anext(parts)
                    early |= tallies
                    self._count_trials(sum(one.trials for one in tallies.values()))
                    size = len(tallies) * self._workers.part_seconds / max(seconds, 1e-4)
                    self._part_size = max(1, min(int(size), _MOST_CHUNKS_IN_A_PART))

    def _parts(self, simulation: Simulation) -> Iterator[Work[Chunks]]:
        """The parts still to run. They shrink towards the end, so that workers finish together."""
        run = simulation.run
        workers = self._workers
        start = self.tally.trials // run.chunk_trials
        while start < run.chunks:
            # The chunks left are divided, rounding up, by one more than the parts that run at once.
            fair_share = -((start - run.chunks) // (workers.places + 1))
            size = max(min(self._part_size, fair_share), self._part_size // _MOST_SHRINKING)
            chunks = range(start, start := min(start + size, run.chunks))
            task = partial(run_chunks, simulation, chunks, engine())
            yield Work(task, workers.part_seconds, self.id, True, _LOST_AFTER_S)

    def _amounts(self) -> tuple[float, float]:
        return self.tally.trials, self._scenario.run.expected_trials(self.tally)

    def _found(self) -> Record:
        result = self._scenario.result(self.tally) if self.tally.trials else None
        return {
            "tally": list(self.tally),
            "result": result and result.model_dump(exclude_unset=True),
        }
