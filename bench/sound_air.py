"""What happens to sound on its way: rooms, clocks, hands, noise and codecs."""

import io
import subprocess
import wave
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Sound = NDArray[np.float32]
RATE = 48_000
SPEED_OF_SOUND = 343.0
ROOMS = ["office", "livingroom", "hallway", "hall"]
NOISES = ["white", "babble", "kitchen"]
# FFmpeg's options to encode each codec at 8 kHz, and the options to read that back.
CODECS = {
    "µ-law": ("-f mulaw", "-f mulaw -ar 8000"),
    "GSM": ("-c:a libgsm -f gsm", "-f gsm"),
    "Opus at 8 kbit/s": ("-c:a libopus -b:a 8k -application voip -f ogg", "-f ogg"),
}


def ffmpeg(arguments: list[str], data: bytes = b"") -> bytes:
    command = ["ffmpeg", "-v", "error", *arguments]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


@cache
def load(path: Path) -> Sound:
    raw = ffmpeg(["-i", str(path), "-ac", "1", "-ar", str(RATE), "-f", "f32le", "-"])
    return np.frombuffer(raw, np.float32)


def from_wav(data: bytes) -> Sound:
    with wave.open(io.BytesIO(data)) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), np.int16)
    return samples.astype(np.float32) / np.float32(32_768)


def to_wav(sound: Sound) -> bytes:
    """Sixteen bits, with the peak just under full scale."""
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes((sound * (30_000 / np.abs(sound).max())).astype(np.int16).tobytes())
    return data.getvalue()


def through_codec(sound: Sound, codec: str) -> bytes:
    """A WAV at 8 kHz, with no length in its header."""
    encode, decode = CODECS[codec]
    raw = ["-f", "f32le", "-ar", str(RATE), "-i", "-", "-ar", "8000"]
    coded = ffmpeg([*raw, *encode.split(), "-"], sound.tobytes())
    return ffmpeg([*decode.split(), "-i", "-", "-ar", "8000", "-f", "wav", "-"], coded)


def echoed(sound: Sound, response: Sound) -> Sound:
    length = len(sound) + len(response)
    size = -(-length // 2**16) * 2**16
    product = np.fft.rfft(sound, size) * np.fft.rfft(response, size)
    return np.fft.irfft(product, size)[:length].astype(np.float32)


def delayed(sound: Sound, seconds: NDArray[np.float64]) -> Sound:
    """Each sample with a delay of its own, by Catmull-Rom interpolation."""
    places = np.clip(np.arange(len(sound)) - seconds * RATE, 1, len(sound) - 3)
    whole = places.astype(np.int64)
    t = (places - whole).astype(np.float32)
    a, b, c, d = (sound[whole + offset] for offset in (-1, 0, 1, 2))
    cubic = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return np.asarray(cubic, np.float32)


def span(sound: Sound) -> range:
    """The samples from the first that is loud to the last."""
    loud = np.flatnonzero(np.abs(sound) > 0.1 * np.abs(sound).max())
    return range(loud[0], loud[-1])


@dataclass(frozen=True)
class Air:
    """A way from loudspeaker to microphone. Each crossing has its own start and clock error.

    `snr` is the signal's power at the microphone over that of white noise in 2,500 Hz, or over all
    the power of a recorded noise. Noise alone lasts for `lead` samples, or else for up to a second,
    and goes on for `after` seconds.
    """

    folder: Path
    room: str | None
    snr: float
    noise: str = "white"
    mishap: str | None = None
    lead: int | None = None
    after: float = 0.25

    def cross(
        self, sound: Sound, copies: int, rng: np.random.Generator, playing: int | None = None
    ) -> Sound:
        """For a mix of sounds, `playing` is the sum of their spans, so that each has the SNR."""
        loud = span(sound)
        heard = np.tile(sound, copies)
        if self.room:
            heard = echoed(heard, load(self.folder / "rooms" / f"{self.room}.wav"))
        power = np.square(heard).sum(dtype=np.float64) / (copies * (playing or len(loud)))

        lead = self.lead or int(rng.integers(RATE))
        heard = np.pad(heard, (lead, RATE // 4))
        time = np.arange(len(heard)) / RATE
        delay = time * rng.uniform(-150e-6, 150e-6)
        if self.mishap == "sway":
            turns = rng.uniform(0.25, 1.0) * time + rng.random()
            delay += 0.05 / SPEED_OF_SOUND * np.sin(2 * np.pi * turns)
        level = np.float32(np.sqrt(power) * 10 ** (-self.snr / 20))
        heard = np.pad(delayed(heard, delay), (0, int(self.after * RATE) - RATE // 4))
        heard += level * self.unit_noise(len(heard), rng)

        start = lead + loud.start
        if self.mishap == "silence":
            gap = start + int(rng.integers(len(loud) - RATE // 2))
            heard[gap : gap + RATE // 2] = 0
        return heard[start + RATE :] if self.mishap == "late" else heard

    def unit_noise(self, length: int, rng: np.random.Generator) -> Sound:
        if self.noise == "white":
            return rng.standard_normal(length, np.float32) * np.float32(np.sqrt(RATE / 2 / 2_500))
        recording = load(self.folder / "noises" / f"{self.noise}.flac")
        stretch = np.resize(np.roll(recording, -int(rng.integers(len(recording)))), length)
        return np.asarray(stretch / stretch.std(), np.float32)
