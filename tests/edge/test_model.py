import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regrasp.errors import RegraspError
from regrasp.model import Model
from regrasp_training.export import seal


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_any_flipped_bit_is_refused(model_file, place, bit):
    content = bytearray(model_file.read_bytes())
    content[int(place * len(content))] ^= 1 << bit
    with pytest.raises(RegraspError, match=r"^m\.onnx"):
        Model(bytes(content), "m.onnx")


def test_a_card_must_fit_its_graph(model, model_file):
    smaller = {"channels": ("C3",), "anchor": [[[1.0]]] * 3, "class_means": [[0.0] * 3] * 2}
    card = model.card.model_copy(update=smaller)
    with pytest.raises(RegraspError, match="graph does not fit its card"):
        Model(seal(onnx.load(model_file), card), "m.onnx")
