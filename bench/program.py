"""Runs a release `tamlink` under the test vectors' key, and says what the run cost."""

import json
import random
import resource
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parent.parent
TAMLINK = ROOT / "target/release/tamlink"
KEY = ROOT / "tests/vectors/v2/room.key"
WORDS = (ROOT / "shared/tests/prose.txt").read_text().split()

Name = TypeVar("Name")


@dataclass
class Run:
    output: bytes
    seconds: float
    """Of processor time, on all cores, the kernel's included."""

    def verified(self) -> set[str]:
        """The texts that `--json` output vouches for."""
        readings = map(json.loads, self.output.splitlines())
        return {reading["text"] for reading in readings if reading["status"] == "verified"}


def run(command: str, source: Path | None = None, program: Path = TAMLINK) -> Run:
    """`source` is standard input. Messages that do not verify are no failure."""
    if not program.exists():
        sys.exit(f"{program} does not exist; run `cargo build --release --workspace` first")
    before = processor_time()
    with open(source or "/dev/null", "rb") as stdin:
        arguments = [str(program), *command.split(), "--key", str(KEY)]
        child = subprocess.run(arguments, stdin=stdin, capture_output=True, check=False)
    if child.returncode not in (0, 1):
        sys.exit(f"`tamlink {command}` failed: {child.stderr.decode()}")
    return Run(child.stdout, processor_time() - before)


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def write_texts(path: Path, messages: int, words: int) -> Path:
    rng = random.Random(1)
    path.write_text("".join(" ".join(rng.choices(WORDS, k=words)) + "\n" for _ in range(messages)))
    return path


def write_frames(path: Path, texts: Path, channel: str, encoding: str = "") -> Path:
    """Each line of `texts` as a message. `channel` and `encoding` are flags."""
    path.write_bytes(run(f"encode --lines --name ada {encoding}", texts).output)
    path.write_bytes(run(f"corrupt {channel} --seed 1", path).output)
    return path


def in_turns(jobs: Mapping[Name, Callable[[], float]], rounds: int) -> dict[Name, float]:
    """Each job's median. They take turns, so that a machine that drifts slows them alike."""
    times = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in times) for name in jobs}
