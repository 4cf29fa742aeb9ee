import numpy as np
from pyriemann.tangentspace import TangentSpace

from regrasp import geometry


def test_mean_and_tangent_vectors_are_pyriemanns():
    windows = np.random.default_rng(0).standard_normal((30, 5, 40))
    covariances = windows @ windows.swapaxes(1, 2)
    root, whitener = geometry.roots(geometry.mean(covariances))
    tangents = geometry.log_map(covariances, whitener)
    theirs = TangentSpace().fit_transform(covariances)
    np.testing.assert_allclose(geometry.vectorise(tangents), theirs, atol=1e-6)
    np.testing.assert_allclose(geometry.exp_map(tangents, root), covariances, atol=1e-9)
