"""The six algorithms of Čáp, Novák, Kleiner and Selecký (2015) on simulated processors, and their experiment.

    outcome = solve(read_problem("depot"), "AD-RPP")
    print(outcome.solution.solved, outcome.time_s, outcome.messages)

`Instances` draws the paper's random tasks on a map, and `Orca` drives them with the reactive baseline.
`run_experiment` does both for each `Environment`, and returns a `Run` for each algorithm on each instance.
"""

from sim.roadmap.environments import Environment, Instances, load_environment
from sim.roadmap.experiment import Run, run_experiment
from sim.roadmap.orca import Orca
from sim.roadmap.processors import ALGORITHMS, Outcome, solve

__all__ = [
    "ALGORITHMS",
    "Environment",
    "Instances",
    "Orca",
    "Outcome",
    "Run",
    "load_environment",
    "run_experiment",
    "solve",
]
