"""Text files as people save them, and as they lose rows."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import savers
from regrasp.errors import RegraspError
from regrasp.readers import Hints, examine, read_recording, text
from regrasp.readers.timeline import timeline_of

WAYS = {
    "mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-le"),
    "old mac": lambda t: t.replace("\n", "\r").encode(),
    "semicolons": lambda t: re.sub("[,\t] ?", ";", t).replace(".", ",").encode(),
    "tabs": lambda t: re.sub(", ?", "\t", t).encode(),
    "quoted": lambda t: re.sub("[^,\t\n]+", lambda m: f'"{m[0].strip()}"', t).encode(),
    "upper case": lambda t: t.upper().replace("REST", "rest").replace("GRASP", "grasp").encode(),
    "blank rows": lambda t: ("\n" + t.replace("\n", "\n\n", 900) + ",,,\n\n").encode(),
    "title": lambda t: f"Séance 3, with Zoë\n\n{t}".encode("cp1252"),
    "no last line end": lambda t: t.rstrip("\n").encode(),
    "cut off": lambda t: (t + t.splitlines()[-2][:21]).encode(),
    "power cut": lambda t: t.encode() + bytes(5000),
}
TEXTS = savers.gui, savers.brainflow, savers.sd_card, savers.plain, savers.emotiv_testbench


@pytest.fixture(scope="module", params=TEXTS)
def clean(request, run, tmp_path_factory):
    path = request.param(tmp_path_factory.mktemp("clean"), run)
    return path.read_text(), read_recording(path)


def same(one, other):
    np.testing.assert_array_equal(one.samples_uv, other.samples_uv)
    assert one.info.channels == other.info.channels and one.info.rate_hz == other.info.rate_hz
    assert one.events == other.events


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_clean_result(way, clean, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_PIECE", 70_001)  # so that rows straddle pieces
    (tmp_path / "a").write_bytes(WAYS[way](clean[0]))
    same(read_recording(tmp_path / "a"), clean[1])


@pytest.mark.parametrize("n_lost", [1, 40, 255, 256, 700])
def test_lost_rows_are_reported_and_shift_nothing(n_lost, clean, tmp_path):
    content, whole = clean
    if n_lost > 200 and not re.match(r"%Open|0\t|time", content):
        n_lost = 200  # with no time stamps, a whole turn of the counter cannot show
    lines = content.splitlines(keepends=True)
    first = len(lines) - 3000 + 1100
    (tmp_path / "a").write_text("".join(lines[:first] + lines[first + n_lost :]))
    found = examine(tmp_path / "a")
    expected = whole.samples_uv.copy()
    expected[:, 1100 : 1100 + n_lost] = np.nan
    np.testing.assert_array_equal(found.recording.samples_uv, expected)
    assert (found.recording.events, found.n_found) == (whole.events, 3000 - n_lost)
    assert f"{n_lost} sample(s) are missing" in found.recording.notes[-1]


@given(
    losses=st.dictionaries(st.integers(1, 9), st.integers(1, 2000), max_size=4),
    stall=st.integers(500, 9000),
    seed=st.integers(0, 99),
)
def test_counter_and_late_stamps_together_place_every_sample(losses, stall, seed):
    steps = np.ones(10_000, int)
    for at, n_lost in losses.items():
        steps[1000 * at] += n_lost
    truth = np.cumsum(steps) - 1
    heard_s = truth / 250.2 + np.random.default_rng(seed).exponential(0.01, len(truth))
    heard_s[stall] += 0.9  # the computer froze, and then caught up
    found = timeline_of(250, truth % 256.0, np.maximum.accumulate(heard_s), turn=256)
    np.testing.assert_array_equal(found.samples, truth)


def test_a_garbled_count_a_set_clock_and_a_restart_are_no_turn_of_loss():
    n = np.arange(3000.0)
    garbled, restarted = n % 256, np.where(n < 1000, n, n - 1000) % 256
    garbled[500] = 77
    assert timeline_of(250, garbled, turn=256).n_samples == 3000
    assert timeline_of(250, n % 256, n / 250 + 3600.3 * (n > 900), turn=256).n_samples == 3000
    assert timeline_of(250, restarted, n / 250 + 10.5 * (n >= 1000), turn=256).n_samples == 5625


def test_an_sd_card_has_its_pauses_its_rate_and_nothing_past_its_footer(run, tmp_path):
    path = savers.sd_card(tmp_path, run)
    rows = path.read_text().partition("1C70\n")[2]
    pause = "%STOP AT\n00001000\n%START AT\n000017D0\n"
    footer = "\n%SamplingFreq:\n001F4\n%Total time mS:\n00005F53\n%block, uS\n"
    path.write_bytes((rows + pause + rows + footer + rows).encode() + b"\xff" * 100_000)
    found = read_recording(path, hints=Hints(gain=12))
    assert (found.info.rate_hz, found.samples_uv.shape[1]) == (500, 6999)
    np.testing.assert_allclose(found.samples_uv[:, -3000:], 2 * run.samples_uv, atol=0.03)


def test_the_old_gui_in_a_language_of_decimal_commas(run, tmp_path):
    rows = [
        f"{n % 256}, " + ", ".join(f"{x:.2f}" for x in run.samples_uv[:, n]) for n in range(900)
    ]
    lines = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz", *rows, ""]
    (tmp_path / "a").write_text("\n".join(lines).replace(".", ","))
    found = read_recording(tmp_path / "a")
    np.testing.assert_allclose(found.samples_uv, run.samples_uv[:, :900], atol=0.006)


def table(tmp_path, header, *columns, **hints):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (tmp_path / "a.csv").write_text("\n".join([*filter(None, [header]), *rows, ""]))
    return read_recording(tmp_path / "a.csv", hints=Hints(**hints))


N = np.arange(1000)
WAVE = (20 * np.sin(N / 3)).round(4)
ISO = [str(np.datetime64("2026-01-01T23:59:58.000") + 4 * n) for n in N]


@pytest.mark.parametrize(
    ("header", "times", "hints"),
    [
        ("Time,C3,C4", N / 250, {}),
        ("timestamp,C3,C4", 1.7e12 + N * 4, {}),
        ("t [ms],C3,C4", N * 4, {}),
        ("Time,C3,C4", ISO, {}),
        ("Time,C3,C4", [moment[11:] for moment in ISO], {}),
        ("time,C3,C4", 1.7e9 + N // 10 / 25.02 + N % 10 * 1e-5, {}),
        ("# time,C3,C4\ns,uV,uV", N / 250, {}),
        ("Sampling rate: 250 Hz\n,C3,C4", N, {}),
        ("Sample,C3,C4", N + 1, {"rate_hz": 250}),
        ("time,C3,C4", 1.7e9 + (N + 230) // 250, {"rate_hz": 250}),
        ("time,C3,C4", [f"{(3598 + s) // 60 % 60:.0f}:{(58 + s) % 60:06.3f}" for s in N / 250], {}),
        ("0,1,2", N / 250, {}),
        ("", N / 250, {}),
    ],
)
def test_the_rate_of_a_plain_table(tmp_path, header, times, hints):
    found = table(tmp_path, header, times, WAVE, -WAVE, **hints)
    assert found.info.rate_hz == 250
    np.testing.assert_array_equal(found.samples_uv, [WAVE, -WAVE])


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("C3,C4", [WAVE, WAVE], "gives no rate.*--rate"),
        ("time,C3", [N, WAVE], "--rate"),
        ("time,C3", [N / 250, WAVE / 1000], "gives no unit.*--unit"),
        ("time,C3 (counts)", [N / 250, WAVE], "the unit 'counts'.*--unit"),
        ("time,C3", [N % 500 / 250, WAVE], "goes back after sample 500"),
        ("time,C3", [N / 250, np.where(N < 900, WAVE, "oops")], "line 902 has 'oops'"),
        ("time,C3,C4", [N / 250, WAVE, WAVE, WAVE, WAVE], "3 names in its header, and 5 cells"),
        ("onset,duration,label", [N, 0 * N + 4, ["rest"] * 1000], "--rate|table of events"),
    ],
)
def test_what_is_ambiguous_is_asked_for(tmp_path, header, columns, words):
    with pytest.raises(RegraspError, match=words):
        table(tmp_path, header, *columns)


def test_a_unit_comes_from_the_header_an_option_or_aloud_from_the_size(tmp_path):
    stated = table(tmp_path, "time,C3_mV", N / 250, WAVE / 1e3, unit="V")
    told = table(tmp_path, "time,C3", N / 250, WAVE / 1e3, unit="mV")
    sized = table(tmp_path, "time,C3", N / 250, WAVE / 1e6)
    mistaken = table(tmp_path, "time,C3 (V)", N / 250, WAVE)
    for found in stated, told, sized, mistaken:
        np.testing.assert_allclose(found.samples_uv[0], WAVE)
    assert not told.notes and "taken as V" in sized.notes[0] and "its own unit" in stated.notes[0]
    assert "wrongly claims volts" in mistaken.notes[0]


def test_only_channels_are_eeg_and_a_label_of_zero_is_a_class(tmp_path):
    header = "time,C3,accel_x,EMG1,mood,trial,label"
    found = table(tmp_path, header, N / 250, WAVE, WAVE, WAVE, WAVE, N // 250, N // 500)
    assert found.info.channels == ("C3",)
    assert [(e.onset_s, e.duration_s, e.name) for e in found.events] == [(0, 2, "0"), (2, 2, "1")]


@pytest.mark.parametrize("row", [0, 600])
def test_one_damaged_row_is_lost_and_named(row, tmp_path):
    found = table(tmp_path, "time,C3,C4", N / 250, np.where(row == N, "#REF!", WAVE), WAVE)
    assert np.flatnonzero(np.isnan(found.samples_uv[0])).tolist() == [row]
    assert f"line {row + 2} has '#REF!'" in found.notes[0]


def test_labels_differ_by_more_than_case_and_a_code_page_is_owned_up_to(tmp_path):
    table(tmp_path, "time,C3 (uV),label", N / 250, WAVE, np.where(N == 600, "RÉST", "rést"))
    (tmp_path / "a.csv").write_bytes((tmp_path / "a.csv").read_text().encode("cp1252"))
    found = read_recording(tmp_path / "a.csv")
    assert [event.name for event in found.events] == ["rést"] and "as UTF-8" in found.notes[0]
