"""EEGNet (Lawhern et al. 2018), ShallowConvNet and DeepConvNet (Schirrmeister et al. 2017).

Each takes ``(n, n_channels, n_times)`` at 128 Hz and gives logits. The last two were published for
250 Hz, so their kernels are halved. They are braindecode's if it imports, which depends on a
torchaudio that matches PyTorch.
"""

import warnings
from functools import cache
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

_DROPOUT = 0.5


@cache
def _braindecode() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            from braindecode import models
    except (ImportError, OSError, RuntimeError):
        return None
    return models


def eegnet(n_chans: int, n_outputs: int, n_times: int) -> nn.Module:
    if models := _braindecode():
        network: nn.Module = models.EEGNet(n_chans, n_outputs, n_times, drop_prob=_DROPOUT)
        return network
    return _classifying(
        (n_chans, n_outputs, n_times),
        _Depthwise(n_chans, 8, 2, 64),
        *_activate(16, nn.AvgPool2d((1, 4))),
        nn.Conv2d(16, 16, (1, 16), padding=(0, 8), groups=16, bias=False),
        nn.Conv2d(16, 16, 1, bias=False),
        *_activate(16, nn.AvgPool2d((1, 8))),
    )


def shallow(n_chans: int, n_outputs: int, n_times: int) -> nn.Module:
    if models := _braindecode():
        sizes = {"filter_time_length": 13, "pool_time_length": 38, "pool_time_stride": 8}
        return _exportable(models.ShallowFBCSPNet(n_chans, n_outputs, n_times, **sizes))
    return _classifying(
        (n_chans, n_outputs, n_times),
        _TimeThenSpace(n_chans, 40, 13),
        nn.BatchNorm2d(40),
        _LogPower(38, 8),
        nn.Dropout(_DROPOUT),
    )


def deep(n_chans: int, n_outputs: int, n_times: int) -> nn.Module:
    if models := _braindecode():
        sizes = {f"filter_length_{block}": 5 for block in (2, 3, 4)}
        sizes |= {"filter_time_length": 5, "pool_time_length": 2, "pool_time_stride": 2}
        return _exportable(models.Deep4Net(n_chans, n_outputs, n_times, **sizes))
    layers = [_TimeThenSpace(n_chans, 25, 5), *_activate(25, nn.MaxPool2d((1, 2)))]
    for before, width in pairwise((25, 50, 100, 200)):
        layers += [nn.Conv2d(before, width, (1, 5), bias=False)]
        layers += _activate(width, nn.MaxPool2d((1, 2)))
    return _classifying((n_chans, n_outputs, n_times), *layers)


def _exportable(network: nn.Module) -> nn.Module:
    """Drop a bias that exports wrongly, and that the batch norm after it cancels anyway."""
    first: Any = network.conv_time_spat
    first.bias_time = False
    return network


def _activate(width: int, pool: nn.Module) -> list[nn.Module]:
    return [nn.BatchNorm2d(width), nn.ELU(), pool, nn.Dropout(_DROPOUT)]


def _classifying(sizes: tuple[int, int, int], *layers: nn.Module) -> nn.Module:
    n_channels, n_classes, n_times = sizes
    body = nn.Sequential(Reshape(1, n_channels, n_times), *layers, nn.Flatten())
    n_features = body.eval()(torch.zeros(1, n_channels, n_times)).shape[1]
    return nn.Sequential(body, nn.Linear(n_features, n_classes))


class Reshape(nn.Module):
    """`nn.Unflatten` exports with a fixed batch size."""

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        return x.reshape(-1, *self.shape)


class _TimeThenSpace(nn.Module):
    """Two convolutions with nothing between them, applied as the one that they amount to."""

    def __init__(self, n_channels: int, width: int, n_taps: int) -> None:
        super().__init__()
        self.time = nn.Parameter(nn.init.xavier_uniform_(torch.empty(width, n_taps)))
        self.space = nn.Parameter(nn.init.xavier_uniform_(torch.empty(width, n_channels, width)))

    def forward(self, x: Tensor) -> Tensor:
        return nn.functional.conv1d(x[:, 0], self.space @ self.time)[:, :, None]


class _Depthwise(nn.Module):
    """Temporal filters with ``depth`` spatial ones each, also as one convolution.

    EEGNet's batch norm between the two is left out, since the one after them cancels it.
    """

    def __init__(self, n_channels: int, width: int, depth: int, n_taps: int) -> None:
        super().__init__()
        self.time = nn.Parameter(torch.randn(width, 1, 1, n_taps) / n_taps)
        self.space = nn.Parameter(torch.randn(width, depth, n_channels, 1) / n_channels**0.5)
        self.padding = n_taps // 2

    def forward(self, x: Tensor) -> Tensor:
        kernels = (self.space * self.time).flatten(0, 1)
        return nn.functional.conv1d(x[:, 0], kernels, padding=self.padding)[:, :, None]


class _LogPower(nn.Module):
    def __init__(self, length: int, stride: int) -> None:
        super().__init__()
        self.pool = nn.AvgPool2d((1, length), (1, stride))

    def forward(self, x: Tensor) -> Tensor:
        return torch.log(self.pool(x * x).clamp(min=1e-6))
