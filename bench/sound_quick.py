"""Sounds that stop early, follow one another or overlap, and how soon a message is printed."""

import select
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import sound_plots
from sound_air import RATE, ROOMS, Air, Sound, span, to_wav
from sound_modems import (
    GGWAVE_SPEEDS,
    ROOT,
    TAMLINK,
    count,
    ggwave_arrives,
    ggwave_said,
    least_snr,
    mean_seconds,
    printed,
    said,
    tamlink_arrives,
    text,
)

# Seconds of noise after a sound, which a receiver must not take for the rest of it.
AFTER = 8.0
LENGTHS = [0.6, 0.8, 1.1, 1.6, 2.4, 4.0, 20.0]
# `listen` is fed in pieces of 20 ms, and given up after this many seconds of a sound.
PIECE, PATIENCE = RATE // 50, 4


def quick(folder: Path, messages: int) -> None:
    for words, snrs in ((10, (3, 3, 3, 6)), (100, (10, 10, 10, 10))):
        lengths = [len(said(index, "--quick", words)) / RATE for index in range(messages)]
        print(f"{words} words last {np.mean(lengths):.2f} s, and at most {max(lengths):.2f}")
        for room, snr in zip(ROOMS, snrs, strict=True):
            air = Air(folder, room, snr, after=AFTER)
            arrives = partial(tamlink_arrives, air, options="--quick", words=words)
            count(f"{words} words, {room}, {snr:+} dB", arrives, messages)


def read_together(air: Air, options: str, starts: dict[int, int]) -> int:
    """Plays each message from its own sample on, equally loud. Counts those that are printed once."""
    sounds = [said(index, options) for index in starts]
    mixed = np.zeros(max(starts.values()) + max(map(len, sounds)), np.float32)
    for sound, start in zip(sounds, starts.values(), strict=True):
        mixed[start : start + len(sound)] += sound
    playing = sum(len(span(sound)) for sound in sounds)
    lines = printed(to_wav(air.cross(mixed, 1, np.random.default_rng(min(starts)), playing)))
    texts = [text(index) for index in starts]
    return sum(lines.count(sent) == texts.count(sent) for sent in texts)


def crowd(folder: Path, messages: int) -> None:
    air, rng = Air(folder, "office", 10, after=AFTER), np.random.default_rng(0)
    row = {index: index * len(said(0, "--quick")) for index in range(messages)}
    print(f"quick, back to back: {read_together(air, '--quick', row)} of {messages}", flush=True)
    for options, latest in (("--quick", 0.5), ("--quick", 1.1), ("", 0.5), ("", 3.0)):
        pairs = [
            {index: 0, index + 1: int(rng.uniform(0.5, latest) * RATE)}
            for index in range(0, messages, 2)
        ]
        read = sum(read_together(air, options, pair) for pair in pairs)
        title = f"{options or 'whole'}, two that start 0.5 to {latest} s apart"
        print(f"{title}: {read} of {2 * len(pairs)}", flush=True)


def seconds_to_print(index: int, heard: Sound, start: int) -> float:
    """Feeds `listen` in real time. Gives the time from the sample `start` to the printed text."""
    wav, arguments = to_wav(heard), [str(TAMLINK), "listen", "-"]
    with subprocess.Popen(arguments, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        process.stdin.write(wav[:44])
        began, line = time.monotonic(), b""
        for end in range(PIECE, len(heard), PIECE):
            wait = max(0.0, began + end / RATE - time.monotonic())
            if select.select([process.stdout], [], [], wait)[0]:
                line = process.stdout.readline()
                break
            process.stdin.write(wav[44 + 2 * (end - PIECE) : 44 + 2 * end])
        seconds = time.monotonic() - began - start / RATE
        process.kill()
    return seconds if line.decode() == text(index) + "\n" else np.inf


def latency(folder: Path, messages: int) -> None:
    starts: list[int] = []
    sounds: list[Sound] = []
    for index in range(messages):
        rng = np.random.default_rng(index)
        starts.append(int(rng.integers(RATE // 2, RATE)))
        air = Air(folder, "office", 10, lead=starts[-1])
        sounds.append(air.cross(said(index), 1, rng)[: starts[-1] + PATIENCE * RATE])
    with ThreadPoolExecutor(2) as pool:
        seconds = sorted(pool.map(seconds_to_print, range(messages), sounds, starts))
    print(f"printed after {np.median(seconds):.2f} s in the median, and {seconds[-1]:.2f} at most")


def airtime(folder: Path) -> None:
    curves: sound_plots.Curves = {}
    for room in (None, "office", "hall"):
        air, place = partial(Air, folder, room), room or "no room"
        curves[place] = {"tamlink": [], "ggwave": []}
        for length in LENGTHS:
            options = f"--seconds {length}"
            snr = least_snr(partial(tamlink_arrives, options=options), partial(air, after=AFTER))
            curves[place]["tamlink"].append((snr, mean_seconds(partial(said, options=options)), ""))
        for speed in GGWAVE_SPEEDS:
            snr = least_snr(partial(ggwave_arrives, speed=speed, padded=0), air)
            seconds = mean_seconds(partial(ggwave_said, speed=speed, padded=0))
            curves[place]["ggwave"].append((snr, seconds, speed))
        print(f"{place}: {curves[place]}", flush=True)
    sound_plots.airtime(curves, ROOT / "docs/sound-airtime.svg")
