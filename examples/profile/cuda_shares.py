"""The paper's three networks on shares of a CUDA GPU, at 8 multiprocessors a unit.

    pip install torch torchvision cuda-bindings
    emjs profile cuda_shares.py --hardware gpu --units 1,2,4,6,8 --no-pin -o profile.csv

A share is a green context, which changes none of the card's settings. The weights are random, the
floats have 32 bits, and the times leave out copies to and from the card.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import torch
import torchvision
from cuda.bindings import driver

MULTIPROCESSORS_PER_UNIT = 8

torch.backends.cudnn.allow_tf32 = False
torch.backends.cuda.matmul.allow_tf32 = False


def resnet101(units: int, batch: int) -> Callable[[], None]:
    """Classify images with ResNet-101."""
    return _on_share(torchvision.models.resnet101(), units, batch)


def resnet152(units: int, batch: int) -> Callable[[], None]:
    """Classify images with ResNet-152."""
    return _on_share(torchvision.models.resnet152(), units, batch)


def vgg16(units: int, batch: int) -> Callable[[], None]:
    """Classify images with VGG-16."""
    return _on_share(torchvision.models.vgg16(), units, batch)


def _on_share(model: torch.nn.Module, units: int, batch: int) -> Callable[[], None]:
    """Capture the model as a CUDA graph, since launches from Python would hide the share."""
    model = model.eval().cuda()
    images = torch.randn(batch, 3, 224, 224, device="cuda")
    torch.cuda.synchronize()
    stream = _stream_on(units)
    graph = torch.cuda.CUDAGraph()
    with torch.no_grad(), torch.cuda.stream(stream):
        model(images)  # The libraries choose their kernels before the capture.
        stream.synchronize()
        with torch.cuda.graph(graph, stream=stream):
            model(images)

    def call(_keep_alive: object = (model, images)) -> None:
        with torch.cuda.stream(stream):
            graph.replay()
        stream.synchronize()

    return call


def _stream_on(units: int) -> torch.cuda.Stream:
    """Return a stream on units that no earlier stream of this process has taken."""
    free = _free_units()
    if units > len(free):
        raise ValueError(f"the card has only {len(free)} free units")
    taken = [free.pop(0) for _ in range(units)]
    [description] = _checked(driver.cuDevResourceGenerateDesc(taken, units))
    flags = driver.CUgreenCtxCreate_flags.CU_GREEN_CTX_DEFAULT_STREAM
    [context] = _checked(driver.cuGreenCtxCreate(description, _device(), flags))
    flags = driver.CUstream_flags.CU_STREAM_NON_BLOCKING
    [stream] = _checked(driver.cuGreenCtxStreamCreate(context, flags, 0))
    return torch.cuda.ExternalStream(int(stream))


@cache
def _free_units() -> list[Any]:
    """Split the card's multiprocessors into disjoint groups, one for each unit."""
    kind = driver.CUdevResourceType.CU_DEV_RESOURCE_TYPE_SM
    [card] = _checked(driver.cuDeviceGetDevResource(_device(), kind))
    most = card.sm.smCount // MULTIPROCESSORS_PER_UNIT
    split = driver.cuDevSmResourceSplitByCount(most, card, 0, MULTIPROCESSORS_PER_UNIT)
    groups, count, _ = _checked(split)
    return list(groups[:count])


def _device() -> Any:
    return _checked(driver.cuDeviceGet(torch.cuda.current_device()))[0]


def _checked(returned: tuple[Any, ...]) -> list[Any]:
    status, *values = returned
    if status != driver.CUresult.CUDA_SUCCESS:
        raise RuntimeError(f"the CUDA driver answered {status!r}")
    return values
