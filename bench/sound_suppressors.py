"""Messages through the noise suppressors of calls, and then through Opus."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from pyrnnoise import rnnoise  # type: ignore[import-not-found, import-untyped, unused-ignore]
from sound_air import RATE, Air, Sound, ffmpeg
from sound_modems import count, said, verifies
from sound_quick import AFTER
from webrtc_noise_gain import (  # type: ignore[import-not-found, import-untyped, unused-ignore]
    AudioProcessor,
)

# A suppressor has this many samples of noise to learn from before the sound starts.
LEAD = 2 * RATE
STRONGEST = 4


def raw(rate: int) -> list[str]:
    return ["-f", "s16le", "-ar", str(rate)]


def webrtc(samples: bytes) -> tuple[bytes, int]:
    """It takes 10 ms at a time, at 16 kHz. Its automatic gain is off."""
    samples = ffmpeg([*raw(RATE), "-i", "-", *raw(16_000), "-"], samples)
    processor = AudioProcessor(0, STRONGEST)
    pieces = (samples[end - 320 : end] for end in range(320, len(samples), 320))
    return b"".join(processor.Process10ms(piece).audio for piece in pieces), 16_000


def rnn(samples: bytes) -> tuple[bytes, int]:
    state, sound = rnnoise.create(), np.frombuffer(samples, np.int16)
    pieces = np.split(sound, range(rnnoise.FRAME_SIZE, len(sound), rnnoise.FRAME_SIZE))
    cleaned = b"".join(rnnoise.process_mono_frame(state, piece)[0].tobytes() for piece in pieces)
    rnnoise.destroy(state)
    return cleaned, RATE


def through(suppressor: Callable[[bytes], tuple[bytes, int]], heard: Sound) -> bytes:
    samples, rate = suppressor((heard * (16_000 / np.abs(heard).max())).astype(np.int16).tobytes())
    return ffmpeg(
        [*raw(rate), "-i", "-", "-c:a", "libopus", "-b:a", "24k", "-f", "ogg", "-"], samples
    )


def suppressors(folder: Path, messages: int) -> None:
    air = Air(folder, "office", 10, lead=LEAD, after=AFTER)

    def arrives(suppressor: Callable[[bytes], tuple[bytes, int]], options: str, index: int) -> bool:
        heard = air.cross(said(index, options), 1, np.random.default_rng(index))
        return verifies(index, through(suppressor, heard))

    for name, suppressor in (("WebRTC", webrtc), ("RNNoise", rnn)):
        for options in ("--quick", ""):
            count(f"{name}, {options or 'whole'}", partial(arrives, suppressor, options), messages)
