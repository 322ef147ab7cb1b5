"""tamlink and ggwave, as senders and receivers of the same texts."""

import os
import random
import subprocess
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from pathlib import Path

import ggwave  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
from sound_air import RATE, Air, Sound, from_wav, to_wav

ROOT = Path(__file__).resolve().parent.parent
TAMLINK = Path(os.environ.get("TAMLINK_BIN_DIR", ROOT / "target/release")) / "tamlink"
WORDS = (ROOT / "shared/tests/prose.txt").read_text().split()
GGWAVE_SPEEDS = ["Normal", "Fast", "Fastest"]
# Padded to this length, a text takes ggwave about as long as tamlink's whole sound.
GGWAVE_BYTES = 60
LOWEST, HIGHEST = -44, 20

ggwave.disableLog()


def tamlink(*arguments: str, data: bytes = b"") -> bytes:
    done = subprocess.run([TAMLINK, *arguments], input=data, capture_output=True, check=False)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr.decode())
    return done.stdout


def text(index: int, words: int = 10) -> str:
    start = random.Random(index).randrange(len(WORDS) - words)
    return " ".join(WORDS[start : start + words])


@cache
def said(index: int, options: str = "", words: int = 10) -> Sound:
    arguments = ["say", "--name", "ada", *options.split(), "-o", "-", "--", text(index, words)]
    return from_wav(tamlink(*arguments))


def printed(wav: bytes) -> list[str]:
    return tamlink("listen", "-", data=wav).decode().splitlines()


def verifies(index: int, wav: bytes, words: int = 10) -> bool:
    # An unverified text is printed with a label, so it never matches.
    return printed(wav).count(text(index, words)) == 1


def tamlink_arrives(
    air: Air, index: int, copies: int = 1, options: str = "", words: int = 10
) -> bool:
    heard = air.cross(said(index, options, words), copies, np.random.default_rng(index))
    return verifies(index, to_wav(heard), words)


@cache
def ggwave_said(index: int, speed: str = "Normal", padded: int = GGWAVE_BYTES) -> Sound:
    protocol = GGWAVE_SPEEDS.index(speed)
    raw = ggwave.encode(text(index).ljust(padded), protocolId=protocol, volume=20)
    return np.frombuffer(raw, np.float32)


def ggwave_arrives(air: Air, index: int, speed: str = "Normal", padded: int = GGWAVE_BYTES) -> bool:
    heard = air.cross(ggwave_said(index, speed, padded), 1, np.random.default_rng(index))
    heard = np.pad(heard / np.abs(heard).max(), (0, RATE))
    receiver = ggwave.init()
    blocks = heard[: len(heard) // 1_024 * 1_024].reshape(-1, 1_024)
    texts = [ggwave.decode(receiver, block.tobytes()) for block in blocks]
    ggwave.free(receiver)
    return text(index).ljust(padded).encode() in texts


def mean_seconds(sound: Callable[[int], Sound]) -> float:
    return sum(len(sound(index)) for index in range(10)) / 10 / RATE


def count(title: str, arrives: Callable[[int], bool], messages: int) -> None:
    print(f"{title}: {sum(map(arrives, range(messages)))} of {messages}", flush=True)


def least_snr(arrives: Callable[[Air, int], bool], air: Callable[[int], Air]) -> int | None:
    """The least whole SNR at which 9 messages of 10 arrive. One message shows where to look."""

    @cache
    def trial(snr: int, index: int) -> bool:
        return arrives(air(snr), index)

    def passes(snr: int) -> bool:
        lost = (index for index in range(10) if not trial(snr, index))
        return next(lost, None) is None or next(lost, None) is None

    snr = LOWEST + bisect_left(range(LOWEST, HIGHEST), True, key=lambda snr: trial(snr, 0))
    while snr > LOWEST and passes(snr - 1):
        snr -= 1
    return next((snr for snr in range(snr, HIGHEST + 1) if passes(snr)), None)
