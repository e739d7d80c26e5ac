"""Scrubbing and playing the epochs of training."""

import functools

import ipywidgets
import traitlets

from somlens._core import Som, history_of

from .base import Owner
from .elements import hint, styled

_MILLISECONDS = 350
"""The time that an epoch is shown: enough for a large map to be redrawn."""
_KEPT_EPOCHS = 4


def last_recorded_epoch(som: Som) -> int | None:
    """Return the number of epochs that can be played, or None if they were not recorded."""
    history = history_of(som)
    return None if history is None or history.codebooks is None else len(history.codebooks) - 1


class Play(Owner, ipywidgets.Play):
    """The buttons that play the epochs up to `last`, one every so many milliseconds."""

    def __init__(self, last: int, milliseconds: int) -> None:
        super().__init__(value=last, max=last, interval=milliseconds, show_repeat=False)

    def close(self) -> None:
        """Stop first, or the browser's timer would go on calling a closed widget."""
        self.playing = False
        super().close()


class Playback(ipywidgets.HBox):
    """A play button and a slider over the `last` recorded epochs of a map."""

    epoch = traitlets.Int()

    def __init__(self, som: Som, last: int) -> None:
        self._som, self._last = som, last
        self._earlier = functools.lru_cache(_KEPT_EPOCHS)(som.at_epoch)
        slider = ipywidgets.IntSlider(last, 0, last, description="Epoch")
        slider.style.description_width = "48px"
        play = Play(last, _MILLISECONDS)
        self._caption = hint()
        super().__init__([play, slider, self._caption], epoch=last)
        styled(self, "row", "playback")
        for control in (play, slider):
            traitlets.link((self, "epoch"), (control, "value"))
        self.observe(lambda _: self._describe(), "epoch")
        self._describe()

    @property
    def som(self) -> Som:
        """The map at the slider's epoch."""
        return self._som if self.epoch == self._last else self._earlier(self.epoch)

    def _describe(self) -> None:
        history, epoch = history_of(self._som), self.epoch
        if history is not None:
            stage = f"σ = {history.sigmas[epoch]:.3g}" if epoch else "the start"
            self._caption.value = f"{stage} · error {history.errors[epoch]:.3g}"
