from hypothesis import given
from hypothesis import strategies as st

from regrasp.pose import CLOSED, OPEN, Pose
from regrasp.safety import Safety, SafetyLimits

poses = st.builds(Pose, *[st.floats(-1, 2)] * 5)


@given(st.lists(st.tuples(poses, st.booleans(), st.integers(1, 12)), max_size=30))
def test_no_request_breaks_a_limit(requests):
    safety, before = Safety(SafetyLimits(travel_s=0.5)), OPEN
    for wanted, trusted, n_ticks in requests:
        for _ in range(n_ticks):
            pose = safety.step(wanted, trusted=trusted)
            for was, now in zip(before, pose, strict=True):
                assert 0 <= now <= 1
                assert abs(now - was) <= 0.125 + 1e-9
                assert trusted or now <= was
            before = pose


def test_a_long_hold_is_ended_and_needs_a_new_intent():
    safety = Safety(SafetyLimits(max_hold_s=2))
    held = [safety.step(CLOSED, trusted=True) for _ in range(200)]
    assert held[31] == CLOSED != held[32]
    assert set(held[40:]) == {OPEN}
    safety.step(OPEN, trusted=True)
    assert safety.step(CLOSED, trusted=True).closure > 0
