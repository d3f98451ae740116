"""Rodríguez-Pérez, Herrería-Alonso, Fernández-Veiga and López-García: the evaluation of `antnet`, in section 5."""

from orchestrator.experiments.reproduce.entry import Paper
from orchestrator.experiments.reproduce.papers.rodriguez import lattice, nobel_eu, nsfnet

PAPER = Paper(
    "rodriguez",
    "Rodríguez-Pérez et al.",
    "An Ant Colonization Routing Algorithm to Minimize Network Power Consumption",
    [
        lattice.FIGURE_1,
        lattice.FIGURE_2,
        lattice.FIGURE_3,
        lattice.FIGURE_4,
        lattice.TABLE_3,
        nsfnet.FIGURE_6,
        nsfnet.FIGURE_7,
        nsfnet.TABLE_4,
        nsfnet.TABLE_4_BY_RATE,
        nobel_eu.FIGURE_8,
        nobel_eu.LOG_CURVE,
    ],
)
