"""A small language model on the CPU, through ONNX Runtime, at one core a unit.

    pip install onnxruntime huggingface_hub
    emjs profile onnx_models.py --hardware cpu --units 1,2 --batch 1,4 -o profile.csv

The models come from Hugging Face. To use your own copies, set ONNX_MODELS to a folder that holds
them by name, as in Xenova/all-MiniLM-L6-v2/onnx/model.onnx.
"""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime

MINILM = "Xenova/all-MiniLM-L6-v2"


def embed_query(units: int, batch: int) -> Callable[[], object]:
    """Embed search queries of 16 tokens."""
    return _encoder(MINILM, units, batch, tokens=16)


def embed_passage(units: int, batch: int) -> Callable[[], object]:
    """Embed passages of 128 tokens."""
    return _encoder(MINILM, units, batch, tokens=128)


def _encoder(name: str, units: int, batch: int, tokens: int) -> Callable[[], object]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = units
    session = onnxruntime.InferenceSession(_model_file(name), options, ["CPUExecutionProvider"])
    words = np.random.default_rng(0).integers(1000, 20000, (batch, tokens))
    inputs = {
        "input_ids": words,
        "attention_mask": np.ones_like(words),
        "token_type_ids": np.zeros_like(words),
    }
    return lambda: session.run(None, inputs)


def _model_file(name: str) -> str:
    if "ONNX_MODELS" in os.environ:
        return str(Path(os.environ["ONNX_MODELS"], name, "onnx/model.onnx"))
    from huggingface_hub import hf_hub_download

    return hf_hub_download(name, "onnx/model.onnx")
