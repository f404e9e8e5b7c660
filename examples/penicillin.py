"""An ask/tell loop around BoTorch's simulator of a penicillin fermentation (Liang and Lai, 2021).

Run it with `python examples/penicillin.py`.
"""

import torch
from botorch.test_functions.multi_objective import Penicillin

import expensive_mo as emo

BUDGET, BATCH = 80, 4
NAMES = ["volume", "biomass", "temperature", "glucose", "feed_rate", "feed_glucose", "pH"]

fermenter = Penicillin()


def simulate(params: dict[str, float]) -> dict[str, float]:
    """One fermentation. The simulator reports the yield with its sign turned."""
    settings = torch.tensor([[params[name] for name in NAMES]], dtype=torch.float64)
    negative_yield, co2, hours = fermenter(settings)[0].tolist()
    return {"yield": -negative_yield, "co2": co2, "hours": hours}


study = emo.Study(
    [emo.Real(name, *ends) for name, ends in zip(NAMES, fermenter.bounds.T.tolist(), strict=True)],
    [emo.Maximize("yield"), emo.Minimize("co2"), emo.Minimize("hours")],
    budget=BUDGET,
)
for done in range(BATCH, BUDGET + 1, BATCH):
    for trial in study.ask(BATCH):
        study.tell(trial.id, simulate(trial.params))
    print(f"{done} evaluations, {len(study.pareto())} on the front")

front = study.pareto().drop(columns=["state", "note"]).sort_values("yield", ascending=False)
print(front.round(2).to_string(index=False))
