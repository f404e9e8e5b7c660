"""The conditions with the best mean yield over all substrates, in two published tables."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import expensive_mo as emo

# By table, the columns of a design, and the column that names the substrate.
TABLES = {
    "arylation_scope": (["ligand_name"], "product_smiles"),
    "deoxyfluorination": (["base_name", "fluoride_name"], "substrate_name"),
}
RUNS, _BATCH, _ORDERS = 100, 4, 1000


def measure(folder: Path, name: str, seed: int) -> dict[str, float]:
    """How far, in points of yield, the listed design is behind the best.

    The yardstick runs random designs on every substrate, and takes the best mean. The last design
    gets the runs that are left. Its regret is the mean of 1,000 orders.
    """
    yields, (design, substrate) = _yields(folder, name), TABLES[name]
    means, rng = yields.mean(axis=1), np.random.default_rng(seed)
    options = means.index.to_frame()
    variables = [emo.Choice(each, options[each].unique().tolist()) for each in design]
    scenario = emo.Scenario(substrate, yields.columns.tolist(), over="mean")
    study = emo.Study([*variables, scenario], [emo.Maximize("yield")], budget=RUNS, seed=seed)
    table = pd.Series(yields.stack())
    with warnings.catch_warnings(action="ignore", category=emo.ExpensiveMOWarning):
        for _ in range(RUNS // _BATCH):
            for trial in study.ask(_BATCH):
                cell = tuple(trial.params[each] for each in (*design, substrate))
                study.tell(trial.id, {"yield": table[cell]})
        listed = study.pareto().merge(means.rename("mean").reset_index(), on=design)
    every = [_in_turn(yields.to_numpy(), rng) for _ in range(_ORDERS)]
    return {
        "regret": means.max() - listed["mean"].mean(),
        "every design on every substrate": means.max() - means.iloc[every].mean(),
    }


def _in_turn(yields: np.ndarray, rng: np.random.Generator) -> int:
    designs, count = rng.permutation(len(yields)), yields.shape[1]
    runs = rng.permuted(yields[designs], axis=1).ravel()[:RUNS]
    return int(designs[np.argmax([runs[i : i + count].mean() for i in range(0, RUNS, count)])])


@cache
def _yields(folder: Path, name: str) -> pd.DataFrame:
    design, substrate = TABLES[name]
    return pd.read_csv(folder / f"{name}.csv").pivot_table("yield", design, substrate)
