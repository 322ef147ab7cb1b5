"""Measures `tamlink say` and `tamlink listen` as whole programs. See docs/sound.md.

Needs Linux, FFmpeg, `pip install ggwave matplotlib numpy` and `cargo build --release`.
"""

import argparse
import os
import random
import subprocess
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import ggwave  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
import sound_plots
from sound_air import CODECS, NOISES, RATE, ROOMS, Air, Sound, from_wav, through_codec, to_wav

ROOT = Path(__file__).resolve().parent.parent
TAMLINK = Path(os.environ.get("TAMLINK_BIN_DIR", ROOT / "target/release")) / "tamlink"
WORDS = (ROOT / "shared/tests/prose.txt").read_text().split()
GGWAVE_NORMAL, GGWAVE_BYTES = 0, 60
LOWEST, HIGHEST = -44, 20


def tamlink(*arguments: str, data: bytes = b"") -> bytes:
    done = subprocess.run([TAMLINK, *arguments], input=data, capture_output=True, check=False)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr.decode())
    return done.stdout


def text(index: int) -> str:
    start = random.Random(index).randrange(len(WORDS) - 10)
    return " ".join(WORDS[start : start + 10])


@cache
def said(index: int, band: str = "air") -> Sound:
    return from_wav(tamlink("say", "--name", "ada", "--band", band, "-o", "-", "--", text(index)))


def verifies(index: int, wav: bytes) -> bool:
    # An unverified text is printed with a label, so it never matches.
    return text(index) in tamlink("listen", "-", data=wav).decode().splitlines()


def tamlink_arrives(air: Air, index: int, copies: int = 1) -> bool:
    return verifies(index, to_wav(air.cross(said(index), copies, np.random.default_rng(index))))


@cache
def ggwave_said(index: int) -> Sound:
    """In its slowest and hardiest protocol, padded to last about as long as tamlink's sound."""
    raw = ggwave.encode(text(index).ljust(GGWAVE_BYTES), protocolId=GGWAVE_NORMAL, volume=20)
    return np.frombuffer(raw, np.float32)


def ggwave_arrives(air: Air, index: int) -> bool:
    heard = air.cross(ggwave_said(index), 1, np.random.default_rng(index))
    heard = np.pad(heard / np.abs(heard).max(), (0, RATE))
    receiver = ggwave.init()
    blocks = heard[: len(heard) // 1_024 * 1_024].reshape(-1, 1_024)
    texts = [ggwave.decode(receiver, block.tobytes()) for block in blocks]
    ggwave.free(receiver)
    return text(index).ljust(GGWAVE_BYTES).encode() in texts


def delivery(folder: Path, messages: int) -> None:
    def count(title: str, arrives: Callable[[int], bool]) -> None:
        print(f"{title}: {sum(map(arrives, range(messages)))} of {messages}", flush=True)

    def survives(codec: str, index: int) -> bool:
        lead = random.Random(index).randrange(RATE)
        return verifies(index, through_codec(np.pad(said(index, "voice"), lead), codec))

    for room in ROOMS:
        count(f"{room}, -8 dB", partial(tamlink_arrives, Air(folder, room, -8)))
    for mishap in ("sway", "silence", "late"):
        air = Air(folder, "office", 0, mishap=mishap)
        count(f"office, 0 dB, {mishap}", partial(tamlink_arrives, air))
    for codec in CODECS:
        count(f"voice band, {codec}", partial(survives, codec))
    for room in ROOMS:
        air = Air(folder, room, -12)
        count(f"{room}, -12 dB, four copies", partial(tamlink_arrives, air, copies=4))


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


def compare(folder: Path) -> None:
    ggwave.disableLog()
    for name, sound in (("tamlink", said), ("ggwave", ggwave_said)):
        print(
            f"{name}: {sum(len(sound(index)) for index in range(10)) / 10 / RATE:.2f} s a message"
        )
    needs: sound_plots.Needs = {}
    for noise in NOISES:
        for room in (None, *ROOMS) if noise == "white" else ("office", "hall"):
            air, place = partial(Air, folder, room, noise=noise), room or "no room"
            needs[noise, place] = {
                "tamlink": least_snr(tamlink_arrives, air),
                "ggwave": least_snr(ggwave_arrives, air),
            }
            print(f"{noise}, {place}: {needs[noise, place]}", flush=True)
    sound_plots.comparison(needs, ROOT / "docs/sound-ggwave.svg")


def stream(command: str, title: str, minutes: Iterable[Sound]) -> None:
    """Pipes sound through a command on one core, and prints its speed, peak memory and lines."""
    with tempfile.TemporaryFile() as output:
        pin = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
        arguments = [*pin, str(TAMLINK), *command.split(), "-"]
        process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=output)
        assert process.stdin
        samples = 0
        for sound in minutes:
            process.stdin.write(to_wav(sound)[44 if samples else 0 :])
            samples += len(sound)
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1_024
        process.stdin.close()
        usage = os.wait4(process.pid, 0)[2]
        speed = samples / RATE / (usage.ru_utime + usage.ru_stime)
        output.seek(0)
        lines = len(output.readlines())
    print(f"{command}, {title}: {speed:.0f} times real time, {peak:.0f} MiB, {lines} lines out")


def speed(folder: Path) -> None:
    rng, air = np.random.default_rng(1), Air(folder, "office", -8)
    frames = np.concatenate([said(index) for index in range(9)])
    minute = air.cross(frames, 1, rng)
    for count in (6, 60):
        title = f"{count * len(minute) / RATE / 60:.0f} minutes with {9 * count} frames"
        stream("demodulate", title, [minute] * count)
    stream("listen --json", "an hour of noise", (air.unit_noise(60 * RATE, rng) for _ in range(60)))


def spectrogram(folder: Path) -> None:
    air = Air(folder, "office", -25, "babble")
    buried = air.cross(said(0), 1, np.random.default_rng(0))
    verdict = "verified" if verifies(0, to_wav(buried)) else "lost"
    sounds = {
        "voice band": np.pad(said(0, "voice"), RATE // 2),
        "air band": np.pad(said(0), RATE // 2),
        f"25 dB under babble: {verdict}": buried,
    }
    sound_plots.spectrogram(sounds, ROOT / "docs/sound-spectrogram.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["delivery", "ggwave", "speed", "spectrogram"])
    parser.add_argument("folder", type=Path, help="holds rooms/NAME.wav and noises/NAME.flac")
    parser.add_argument("--messages", type=int, default=100, help="for each line of delivery")
    options = parser.parse_args()
    jobs: dict[str, Callable[[Path], None]] = {
        "delivery": partial(delivery, messages=options.messages),
        "ggwave": compare,
        "speed": speed,
        "spectrogram": spectrogram,
    }
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TAMLINK_KEY_FILE"] = f"{scratch}/room.key"
        tamlink("keygen")
        jobs[options.what](options.folder)


if __name__ == "__main__":
    main()
