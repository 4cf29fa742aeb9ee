"""What training found, in plain words."""

from regrasp.errors import listing
from regrasp_training.train import Trained


def verdict(trained: Trained) -> tuple[str, str]:
    """What the device will let this model do, and why."""
    card, accuracy = trained.card, trained.card.accuracy
    right = f"It was right in {accuracy.value:.0%} of held-out trials"
    if not card.better_than_chance:
        if len(trained.rejected) > trained.used.total() / 4:
            mend = trained.dropped
        elif accuracy.value > accuracy.chance + 0.1:
            mend = "That may be real, but there are too few trials to tell. Record more runs."
        else:
            mend = "Check the electrodes, imagine the feel of the movement, and record again."
        return "Recalibrate", (
            f"{right}, which {accuracy.n_trials} trials cannot tell from chance, "
            f"{accuracy.chance:.0%}. It will not move a hand. {mend}"
        )
    right += f", against {accuracy.chance:.0%} by chance."
    if card.why_not_free or card.free_control is None:
        return "Cued practice only", f"{right} {card.why_not_free}"
    return "Ready for free control", (
        f"{right} With no cues it closed on {card.free_control.closed_on_imagery:.0%} of imagery, "
        f"and {card.free_control.false_closings_per_min:.1f} times a minute at rest."
    )


def describe(trained: Trained) -> str:
    rows = facts(trained) | {"Verdict": verdict(trained)[0]}
    return "\n".join(f"{name:<11}{text}" for name, text in rows.items())


def facts(trained: Trained) -> dict[str, str]:
    card, accuracy = trained.card, trained.card.accuracy
    rows = {
        "Decoder": card.decoder,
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
    return rows


def warnings(trained: Trained) -> list[str]:
    found = [trained.dropped, trained.card.why_not_free]
    found += trained.physiology.warnings if trained.physiology else []
    return [warning for warning in found if warning]
