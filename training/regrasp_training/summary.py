"""What training found, in plain words."""

from regrasp.errors import listing
from regrasp_training.train import Trained


def describe(trained: Trained) -> str:
    card, accuracy = trained.card, trained.card.accuracy
    rows = {
        "Channels": listing(card.channels),
        "Trials": listing(f"{trained.used[name]} {name}" for name in card.classes),
        "Held out": accuracy.held_out,
        "Accuracy": f"{accuracy.value:.0%} (95% interval {accuracy.low:.0%} to "
        f"{accuracy.high:.0%}; chance is {accuracy.chance:.0%})",
    }
    if free := card.free_control:
        delay = (
            "" if free.median_delay_s is None else f", {free.median_delay_s:.1f} s after the cue"
        )
        rows["Threshold"] = (
            f"{free.intent.threshold:.2f} held for {free.intent.dwell_s:g} s, for a budget of "
            f"{free.budget_per_min:g} a minute in false closings"
        )
        rows["Closes on"] = f"{free.closed_on_imagery:.0%} of imagery trials{delay}"
        rows["At rest"] = (
            f"{free.false_closings_per_min * free.rest_s / 60:.0f} false in the "
            f"{free.rest_s:.0f} s that set the threshold"
        )
    return "\n".join(f"{name:<11}{text}" for name, text in rows.items())


def warnings(trained: Trained) -> list[str]:
    found = [trained.dropped, trained.card.why_not_free]
    return [warning for warning in found if warning]
