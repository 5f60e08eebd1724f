"""A duration-dependent codebook in every cell (Mayer and Mundy, 2014)."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from edge.config.methods import CodebookSettings
from edge.core.values import Bools, Floats, Pixels
from edge.detectors.activity.background import Residual
from edge.detectors.shared.picture import BLOCK_PX, block_means, block_pixels, halved, resized
from edge.stats.code_words import CodeWords
from edge.stats.ddhmm import Ddhmm, Prior

_MID_GREY = 128
_SHADE_OFFSET = 24  # keeps the noise of the darkest parts from being magnified
_CHROMA_NOISE = 4
_MOST_MISFIT = 4  # deviations; about where AIC would give a value a state of its own


class Novelty(NamedTuple):
    """Maps of blocks."""

    novel: Bools  # outside the codebook
    routine: Bools  # changed, but in a way that was taught


class CodebookDetector:
    def __init__(self, settings: CodebookSettings, shape: tuple[int, ...]) -> None:
        self._settings = settings
        self._per_pixel = settings.cell == "pixel"
        self._cell_px = 1 if self._per_pixel else BLOCK_PX
        self._grid = (shape[0] // self._cell_px, shape[1] // self._cell_px)
        edges = tuple(sorted(settings.duration_bins_s))
        prior = Prior(
            settings.initial_sigma, settings.least_sigma, settings.gamma, edges, settings.most_states
        )
        self._model = Ddhmm(self._grid[0] * self._grid[1], prior)
        self._words = CodeWords(self._model, settings.recurrences, settings.splice_s)
        self._unforgotten_s = 0.0

    def learned(self) -> dict[str, Floats]:
        """The tables that outlive a restart."""
        model, words = self._model, self._words
        return {
            "state_mean": model.mean,
            "state_variance": model.variance,
            "state_samples": model.samples,
            "state_last_entered": model.last_entered,
            "transitions": model.transitions,
            "durations": model.durations,
            "word_sightings": words.sightings,
            "taught_states": words.taught_states,
        }

    def restore(self, tables: Mapping[str, Floats]) -> bool:
        """Take up what was `learned`. False, with nothing changed, if it is of another shape."""
        own = self.learned()
        if any(name not in tables or tables[name].shape != table.shape for name, table in own.items()):
            return False
        for name, table in own.items():
            table[...] = tables[name]
        self._model.state[:] = self._model.samples.argmax(axis=1)
        return True

    def measure(self, residual: Residual, gain: Floats, occupied: Bools, teaching: bool) -> Novelty:
        """Unless it is being taught, it learns no words from the `occupied` blocks."""
        elapsed_s, model, words = residual.elapsed_s, self._model, self._words
        values = self._contrast(residual).ravel()
        learning = ~(block_pixels(occupied) if self._per_pixel else occupied).ravel()
        switches = model.step(values, elapsed_s, words.taught_states, 2 * self._settings.least_sigma)
        unknown = words.step(switches, elapsed_s, learning, teaching)
        # Sensitivity must not alter the states, or what was taught would be lost with each change of it.
        unknown |= model.misfit(values) * gain[:: self._cell_px, :: self._cell_px].ravel() > _MOST_MISFIT
        self._unforgotten_s += elapsed_s
        if self._unforgotten_s >= self._settings.memory_s:
            self._unforgotten_s = 0.0
            words.forget()
        changed = np.abs(values) > 2 * self._settings.least_sigma
        taught = words.in_taught_state()
        return Novelty(self._blocks(changed & unknown), self._blocks(changed & taught & ~unknown))

    def _contrast(self, residual: Residual) -> Floats:
        """Each cell's difference from the background, as it would look on mid grey, whatever the light."""
        y, brightness = residual.difference.luma, residual.expected_luma
        if self._per_pixel:
            u, v = (resized(plane, like=y) for plane in residual.difference.chroma)
        else:
            y, brightness = block_means(y), block_means(brightness)
            u, v = map(halved, residual.difference.chroma)
        colour = np.maximum(np.abs(u) + np.abs(v) - _CHROMA_NOISE, 0)
        return (y + np.copysign(colour, y)) * _MID_GREY / (brightness + _SHADE_OFFSET)

    def _blocks(self, cells: Bools) -> Bools:
        flags: Pixels = cells.reshape(self._grid).view(np.uint8) * np.uint8(255)
        # A filter less than three cells wide has nothing to outvote.
        size = int(self._settings.median_size / self._cell_px) | 1
        if size > 1:
            flags = cv2.medianBlur(flags, size)
        return (block_means(flags) if self._per_pixel else flags) > 0
