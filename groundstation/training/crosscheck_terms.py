"""The terms from which the cross-check predicts: frame means, their products, rates of change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from groundstation.training.graph import Graph
from kernels.arrays import Floats
from onboard.signals import Signals

#: All products of 19 features. More would cost time on board, and few surveys could fit them.
MOST_PRODUCTS = 200
#: Products are chosen on this many frames, which settle a correlation to 0.02.
SAMPLED_FRAMES = 3000


@dataclass(frozen=True)
class Terms:
    """In order: each feature's mean, each one's rate, products of two means, and 1.

    A feature is a parameter, or the sine or the cosine of an angle.
    """

    #: 2 × sample: what makes a mean and a rate of a frame's samples.
    filters: Floats
    #: For each mean and each rate. The gain is 0 for one that never moved.
    centre: Floats
    gain: Floats
    #: The two means of each product.
    left: NDArray[np.intp]
    right: NDArray[np.intp]

    @property
    def width(self) -> int:
        return len(self.centre) // 2

    def linear(self, features: Floats) -> Floats:
        """The means and the rates, standardised."""
        samples = features.reshape(len(features), self.filters.shape[1], self.width)
        return ((self.filters @ samples).reshape(-1, 2 * self.width) - self.centre) * self.gain

    def expand(self, linear: Floats) -> Floats:
        products = linear[:, self.left] * linear[:, self.right]
        return np.hstack([linear, products, np.ones((len(linear), 1))])

    def turned(self, linear: Floats, sine: int, angle: float) -> Floats:
        """`linear` with `angle` radians added to the angle whose sine is the feature `sine`."""
        result = linear.copy()
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        for pair in self._pairs(sine):
            result[:, pair] = (self._raw(linear, pair) @ turn - self.centre[pair]) * self.gain[pair]
        return result

    def slopes(self, linear: Floats, signals: Signals) -> Floats:
        """Term × parameter: the mean change of each term with a unit offset."""
        slopes = np.zeros((2 * self.width + len(self.left) + 1, len(signals.parameters)))
        means = linear[:, : self.width]
        for parameter, first in enumerate(first_features(signals)):
            change = np.zeros((self.width, self.width))
            if period := signals.periods[parameter]:
                turning = 2 * np.pi / period * np.array([[0.0, -1.0], [1.0, 0.0]])
                for pair in reversed(self._pairs(first)):
                    rates = self._raw(linear, pair) @ turning * self.gain[pair]
                    slopes[pair, parameter] = rates.mean(axis=0)
                change[pair] = rates.T @ means / len(means)
            else:
                # Its products do not change in the mean, as their other factors are centred.
                slopes[first, parameter] = self.gain[first]
            slopes[2 * self.width : -1, parameter] = (change + change.T)[self.left, self.right]
        return slopes

    def curvatures(self, signals: Signals) -> Floats:
        """Term × parameter: the change with the square of an offset. That of angles is left out."""
        plain = np.where(signals.periods, -1, first_features(signals))
        squares = (self.left == self.right)[:, None] & (self.left[:, None] == plain)
        return np.pad(squares * self.gain[self.left, None] ** 2, ((2 * self.width, 1), (0, 0)))

    def to_graph(self, graph: Graph, source: str, coefficients: Floats) -> str:
        """The terms of `source` times `coefficients`."""
        samples = graph.node("Reshape", source, np.array([-1, self.filters.shape[1], self.width]))
        raw = graph.node("Flatten", graph.node("MatMul", self.filters, samples), axis=1)
        terms = graph.node("Mul", graph.node("Sub", raw, self.centre), self.gain)
        if len(self.left):
            pair = (
                graph.node("Gather", terms, side.astype(np.int64), axis=1)
                for side in (self.left, self.right)
            )
            terms = graph.node("Concat", terms, graph.node("Mul", *pair), axis=1)
        return graph.node("Add", graph.node("MatMul", terms, coefficients[:-1]), coefficients[-1])

    def _pairs(self, sine: int) -> tuple[slice, slice]:
        """The means of an angle's sine and cosine, and their rates."""
        return slice(sine, sine + 2), slice(self.width + sine, self.width + sine + 2)

    def _raw(self, linear: Floats, columns: slice) -> Floats:
        gain = self.gain[columns]
        return linear[:, columns] / np.where(gain > 0, gain, 1) + self.centre[columns]


def owners(signals: Signals) -> NDArray[np.intp]:
    """For each feature of a sample, its parameter."""
    return np.repeat(np.arange(len(signals.parameters)), [2 if p else 1 for p in signals.periods])


def first_features(signals: Signals) -> list[int]:
    """For each parameter, its feature in a sample; for an angle, its sine."""
    return [int(i) for i in np.searchsorted(owners(signals), np.arange(len(signals.parameters)))]


def fit_terms(features: Floats, signals: Signals, seed: int) -> Terms:
    length, width = signals.frame_length, signals.sample_width
    filters = np.array([np.full(length, 1 / length), np.arange(length) - (length - 1) / 2])
    samples = features.reshape(-1, length, width)
    raw = (filters @ samples).reshape(-1, 2 * width)
    centre, spread = raw.mean(axis=0), raw.std(axis=0)
    # What is left of a constant is rounding, some 1e-16 of its size.
    rounding = 1e-12 * np.outer(np.abs(filters).sum(axis=1), np.abs(samples[0]).max(axis=0)).ravel()
    gain = np.divide(1, spread, out=np.zeros(2 * width), where=spread > rounding)
    left, right = np.triu_indices(width)
    moving = (gain[left] > 0) & (gain[right] > 0)
    left, right = left[moving], right[moving]
    if len(left) > MOST_PRODUCTS:
        rows = np.random.default_rng(seed).permutation(len(raw))[:SAMPLED_FRAMES]
        promise = _promise(((raw[rows] - centre) * gain)[:, :width])
        best = np.sort(np.argsort(-promise[left, right], kind="stable")[:MOST_PRODUCTS])
        left, right = left[best], right[best]
    return Terms(filters, centre, gain, left, right)


def _promise(means: Floats) -> Floats:
    """For each product, the most that it explains of what straight lines leave of a third mean."""
    count, width = means.shape
    # The small ridge keeps copies of one sensor apart.
    left = means @ np.linalg.inv(means.T @ means / count + 1e-3 * np.eye(width))
    left = ((left - left.mean(axis=0)) / np.maximum(left.std(axis=0), 1e-9)).astype(np.float32)
    single, promise = means.astype(np.float32), np.zeros((width, width))
    for first in range(width):
        products = single[:, first:] * single[:, first, None]
        fits = np.abs(products.T @ left) / np.maximum(products.std(axis=0), 1e-9)[:, None]
        fits[:, first] = 0
        np.fill_diagonal(fits[:, first:], 0)
        promise[first, first:] = fits.max(axis=1)
    return promise
