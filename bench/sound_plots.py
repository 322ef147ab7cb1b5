"""The pictures of docs/sound.md."""

from pathlib import Path

import matplotlib.pyplot as plt  # type: ignore[import-not-found, unused-ignore]
import numpy as np
from sound_air import NOISES, RATE, Sound

# For each noise and room, the least SNR that each modem needs, or None if no SNR is enough.
Needs = dict[tuple[str, str], dict[str, int | None]]
# For each room and modem: the least SNR, if any is enough, the seconds of sound, and a label.
Curves = dict[str, dict[str, list[tuple[int | None, float, str]]]]
STYLES = {"tamlink": ("#0072b2", "o"), "ggwave": ("#d55e00", "s")}


plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "tamlink"})


def comparison(needs: Needs, path: Path) -> None:
    figure, panels = plt.subplots(
        1, len(NOISES), figsize=(10, 3), sharey=True, layout="constrained"
    )
    found = [snr for pair in needs.values() for snr in pair.values() if snr is not None]
    left, right = min(found) - 4, max(found) + 10
    rooms = list(dict.fromkeys(room for _, room in needs))
    for noise, panel in zip(NOISES, panels, strict=True):
        rows = [rooms.index(room) for other, room in needs if other == noise]
        for modem, (colour, marker) in STYLES.items():
            snrs = [needs[noise, rooms[row]][modem] for row in rows]
            points = [np.nan if snr is None else snr for snr in snrs]
            panel.plot(points, rows, marker, color=colour, label=modem)
            for row, snr in zip(rows, snrs, strict=True):
                if snr is None:
                    panel.text(right - 1, row, "fails", color=colour, ha="right", va="center")
        panel.set_yticks(range(len(rooms)), rooms)
        panel.set(title=noise, xlim=(left, right), ylim=(len(rooms) - 0.5, -0.5))
        panel.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel("least SNR at which 9 messages of 10 arrive (dB); further left is better")
    figure.savefig(path, metadata={"Date": None})


def airtime(curves: Curves, path: Path) -> None:
    figure, panels = plt.subplots(
        1, len(curves), figsize=(10, 3.2), sharex=True, sharey=True, layout="constrained"
    )
    for (room, modems), panel in zip(curves.items(), panels, strict=True):
        for modem, (colour, marker) in STYLES.items():
            points = [point for point in modems[modem] if point[0] is not None]
            snrs, seconds = ([point[axis] for point in points] for axis in (0, 1))
            panel.plot(snrs, seconds, marker + "-", color=colour, label=modem)
            for snr, length, label in points:
                panel.annotate(label, (snr, length), (6, 2), textcoords="offset points")
            if not points:
                panel.text(20, 6, f"{modem} fails", color=colour, ha="right")
        panel.set(title=room, xlim=(-14, 21), ylim=(0, 7.5))
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("seconds for ten words")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.supxlabel("SNR in white noise (dB) at which 9 messages of 10 arrive")
    figure.savefig(path, metadata={"Date": None})


def spectrogram(sounds: dict[str, Sound], path: Path) -> None:
    figure, panels = plt.subplots(
        1, len(sounds), figsize=(10, 3), sharey=True, layout="constrained"
    )
    for (title, sound), panel in zip(sounds.items(), panels, strict=True):
        blocks = sound[: len(sound) // 4_096 * 4_096].reshape(-1, 8, 512) * np.hanning(512)
        power = (np.abs(np.fft.rfft(blocks)) ** 2).mean(axis=1).T
        decibels = 10 * np.log10(power / np.percentile(power, 99) + 1e-9)
        extent = (0, len(sound) / RATE, 0, RATE / 2_000)
        panel.imshow(decibels, origin="lower", aspect="auto", extent=extent, vmin=-40, vmax=3)
        panel.set(title=title, xlabel="seconds", ylim=(0, 8))
    panels[0].set_ylabel("kHz")
    figure.savefig(path, dpi=90)
