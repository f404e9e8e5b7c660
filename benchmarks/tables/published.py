"""Tables 1 to 7 of Cai et al. (2021): 8 variables, 200 evaluations, 20 runs."""

import pandas as pd

from benchmarks import RESULTS

SEVEN = ["ammcs-paper", "moead-ego", "krvea", "parego", "sms-ego", "gcs-moe", "csea"]
# The paper's ablations, each with the label of our runs. Fixed tasks are all we know of GCS-MOE.
ABLATED = {
    "fixed-tasks": "gcs-moe",
    "single-population": "single-population",
    "q1": "q1",
    "q3": "q3",
    "q5": "q5",
    "hybrid": "hybrid",
}


def published(measure: str = "score", value: str = "mean") -> pd.DataFrame:
    """The "mean" or "deviation" of a measure, with a row for each problem."""
    rows = pd.read_csv(RESULTS / "published.csv")
    return rows[rows["measure"] == measure].pivot_table(value, "problem", "strategy", sort=False)


def with_default_tasks(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with `ammcs-paper` once more as q3 on ZDT and as q5 on DTLZ, which it is."""
    own = runs[runs["strategy"] == "ammcs-paper"]
    labels = own["problem"].str.startswith("zdt").map({True: "q3", False: "q5"})
    return pd.concat([runs, own.assign(strategy=labels)], ignore_index=True)
