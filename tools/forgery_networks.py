"""Fits the small networks of edge/forensics/passive/model.py, in numpy alone."""

from itertools import pairwise

import numpy as np

from edge.stats.network import Network

BATCH = 512


def sigmoid(log_odds):
    return (1 + np.tanh(log_odds / 2)) / 2


def gradients(layers, features, labels):
    """Of the mean cross-entropy, for each layer."""
    inputs = [features]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    error = (sigmoid(inputs[-1] @ layers[-1][:-1] + layers[-1][-1]) - labels[:, None]) / len(labels)
    found = []
    for layer, given in zip(layers[::-1], inputs[::-1], strict=True):
        found.append(np.vstack((given.T @ error, error.sum(axis=0))))
        error = error @ layer[:-1].T * (given > 0)
    return found[::-1]


def fitted(features, labels, hidden, steps, decay, jitter, objecting=False):
    """By Adam. Weight decay, and noise on the standardised features, keep it from learning the cameras.

    With `objecting`, the last hidden units can only lower the odds. Then no measurement, however extreme, can
    outweigh another that speaks for honesty, which is how a free network errs on a camera it has not seen.
    """
    rng = np.random.default_rng(0)
    some = features[:: len(features) // 20000 + 1].astype(np.float32)
    mean, deviation = some.mean(axis=0), some.std(axis=0) + 1e-3
    sizes = pairwise((features.shape[1], *hidden, 1))
    layers = [
        rng.normal(0, inputs**-0.5, (inputs + 1, outputs)).astype(np.float32) for inputs, outputs in sizes
    ]
    if objecting:
        layers[-1][:-1], layers[-1][-1] = -0.3, 8
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    noise = jitter * rng.standard_normal((16 * BATCH, features.shape[1]), np.float32)
    for step in range(1, steps + 1):
        batch, start = rng.integers(len(labels), size=BATCH), rng.integers(len(noise) - BATCH)
        standard = (features[batch] - mean) / deviation + noise[start : start + BATCH]
        slopes = gradients(layers, standard, labels[batch].astype(np.float32))
        rate = 0.02 * min(step / 50, 1 - step / steps)
        for layer, slope, first, second in zip(layers, slopes, means, squares, strict=True):
            slope[:-1] += decay * layer[:-1]
            first += 0.1 * (slope - first)
            second += 0.01 * (slope**2 - second)
            layer -= rate * first / (np.sqrt(second / (1 - 0.99**step)) + 1e-6)
            layer[np.abs(layer) < 1e-8] = 0  # denormal numbers are very slow
        if objecting:
            layers[-1][:-1] = layers[-1][:-1].clip(max=0)
    layers[0][:-1] /= deviation[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Network(layers)


def calibration(log_odds, labels):
    """Platt's scale and offset, which turn log-odds on unseen cameras into true ones. By Newton's method."""
    design, line = np.column_stack((log_odds, np.ones(len(labels)))), np.zeros(2)
    for _ in range(30):
        chance = sigmoid(design @ line)
        curvature = design.T * (chance * (1 - chance)) @ design + np.eye(2)
        line -= np.linalg.solve(curvature, design.T @ (chance - labels) + line)
    return line


def calibrated(network, scale, offset):
    last = network.layers[-1] * scale
    last[-1] += offset
    return Network([*network.layers[:-1], last])
