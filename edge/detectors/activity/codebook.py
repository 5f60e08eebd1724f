"""A duration-dependent codebook in every cell (Mayer and Mundy, 2014)."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from edge.config.methods import CodebookSettings
from edge.core.values import Bools, Floats
from edge.detectors.activity.background.model import Residual
from edge.detectors.shared.picture import BLOCK_PX, block_means, block_pixels, blocks_touched, halved, resized
from edge.stats.code_words import CodeWords
from edge.stats.ddhmm import Ddhmm, Prior

_MID_GREY = 128
_SHADE_OFFSET = 24  # keeps the noise of the darkest parts from being magnified
_CHROMA_NOISE = 4
_MOST_MISFIT = 4  # deviations; about where AIC would give a value a state of its own


class Novelty(NamedTuple):
    """Maps of blocks."""

    novel: Bools  # outside the codebook
    routine: Bools  # changed, but in a way that is known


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

    def measure(self, residual: Residual, gain: Floats, passing: Bools, teaching: bool) -> Novelty:
        """Unless it is being taught, it learns no words from the `passing` blocks."""
        elapsed_s, model, words = residual.elapsed_s, self._model, self._words
        values = self._contrast(residual).ravel()
        least = 2 * self._settings.least_sigma
        learning = ~(block_pixels(passing) if self._per_pixel else passing).ravel()
        switches = model.step(values, elapsed_s, words.taught_states, least)
        unknown = words.step(switches, elapsed_s, learning, teaching)
        self._unforgotten_s += elapsed_s
        if self._unforgotten_s >= self._settings.memory_s:
            self._unforgotten_s = 0.0
            words.forget()
        # Sensitivity must not alter the states, or what was taught would be lost with each change of it.
        gains = gain[:: self._cell_px, :: self._cell_px].ravel()
        misfits = model.misfit(values) * gains > _MOST_MISFIT
        changed = (np.abs(values) > least) & (misfits | (np.abs(model.state_means()) > least))
        novel = changed & (unknown | misfits)
        if not self._per_pixel and (cells := np.flatnonzero(novel)).size:
            # No thing covers a block in quite the same way twice.
            novel[cells] = ~words.known_in_part(cells, values[cells] * gains[cells])
        return self._outvoted(novel, changed & ~novel)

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

    def _outvoted(self, novel: Bools, routine: Bools) -> Novelty:
        """The paper's median filter, among the changed cells only, so that it erases no small thing."""
        votes = (novel.astype(np.float32) - routine).reshape(self._grid)
        side = math.ceil(self._settings.median_size / self._cell_px) | 1
        is_novel, changed = cv2.boxFilter(votes, -1, (side, side), normalize=False) >= 0, votes != 0
        cells = changed & is_novel, changed & ~is_novel
        return Novelty(*(map(blocks_touched, cells) if self._per_pixel else cells))
