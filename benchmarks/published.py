"""IGD figures from table 1 of Cai et al. (2021): 8 variables, 200 evaluations, 20 runs."""

from typing import NamedTuple


class Published(NamedTuple):
    """AMMCS's mean and standard deviation, and the best mean of the paper's seven algorithms."""

    mean: float
    deviation: float
    best: float


IGD = {
    "zdt1": Published(0.0136, 0.0077, 0.0136),
    "zdt2": Published(0.0112, 0.0018, 0.0112),
    "zdt3": Published(0.0994, 0.0968, 0.0534),
    "zdt4": Published(25.7984, 9.755, 25.7984),
    "zdt6": Published(0.0859, 0.0565, 0.0859),
    "dtlz1": Published(29.9376, 22.2089, 29.9376),
    "dtlz2": Published(0.1285, 0.0202, 0.1285),
    "dtlz3": Published(78.6525, 39.9586, 78.6525),
    "dtlz4": Published(0.339, 0.2248, 0.339),
    "dtlz5": Published(0.0267, 0.0045, 0.0267),
    "dtlz6": Published(0.8905, 0.12, 0.0869),
    "dtlz7": Published(0.3524, 0.0636, 0.1864),
}
