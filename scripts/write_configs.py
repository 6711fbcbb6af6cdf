"""Write `configs/` from the template and the plans in `spacy_guided/training`."""

from pathlib import Path

from spacy_guided.training.planning.shipped_configs import SHIPPED_PLANS

if __name__ == "__main__":
    for name, plan in SHIPPED_PLANS.items():
        path = Path(__file__).parents[1] / "configs" / f"{name}.cfg"
        path.write_text(plan.config_text(path.name), encoding="utf-8", newline="\n")
