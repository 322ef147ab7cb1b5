"""Times members' rooms on the release programs, beside a shared key's room.

    cargo build --release --workspace && python3 bench/members.py

It needs Unix, and nothing else running. Most of its minutes go into sending the messages.
"""

import argparse
import os
import pty
import random
import shutil
import statistics
import subprocess
import tempfile
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = Path(os.environ.get("TAMLINK_BIN_DIR", ROOT / "target/release"))
WORDS = (ROOT / "shared/tests/prose.txt").read_text().split()
RUNS = 3


class User:
    """Someone with a key file or a room file, on one relay."""

    def __init__(self, file: Path, relay: str) -> None:
        self.file, self.relay = file, relay

    def command(self, *arguments: str) -> list[str]:
        flags = ["--key", str(self.file), "--relay", self.relay]
        return [str(PROGRAMS / "tamlink"), *arguments, *flags]

    def run(self, *arguments: str, text: str = "") -> str:
        command = self.command(*arguments)
        return subprocess.run(
            command, input=text, capture_output=True, text=True, check=True
        ).stdout

    def invite(self, name: str) -> "User":
        guest = User(self.file.with_name(f"{self.file.name}-{name}"), self.relay)
        quiet = subprocess.DEVNULL
        with subprocess.Popen(self.command("invite"), stdout=subprocess.PIPE, stderr=quiet) as host:
            assert host.stdout is not None
            guest.run("join", "--name", name, host.stdout.readline().decode())
        return guest

    def copy(self) -> "User":
        """The same member as now, whose catching up leaves this one's file as it is."""
        return User(Path(shutil.copy(self.file, self.file.with_name("copy"))), self.relay)


@contextmanager
def relay_in(folder: Path) -> Iterator[str]:
    log = folder / "relay.log"
    command = [str(PROGRAMS / "tamlink-relay"), "--listen", "127.0.0.1:0", "--flip", "20%"]
    with log.open("w") as errors, subprocess.Popen(command, cwd=folder, stderr=errors) as relay:
        try:
            while "listening on " not in log.read_text() and relay.poll() is None:
                time.sleep(0.05)
            yield log.read_text().split("listening on ")[1].split()[0]
        finally:
            relay.terminate()


def texts(count: int) -> str:
    """Ten words a line. The last line ends with a word that no other has."""
    rng = random.Random(count)
    starts = [rng.randrange(len(WORDS) - 10) for _ in range(count)]
    return "\n".join(" ".join(WORDS[start : start + 10]) for start in starts) + " finis\n"


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def catch_up(reader: User, count: int) -> float:
    def read(copy: User) -> None:
        assert copy.run("recv", "--json").count('"status":"verified"') == count

    def once() -> float:
        copy = reader.copy()
        return timed(lambda: read(copy))

    return statistics.median(once() for _ in range(RUNS))


def open_chat(user: User) -> float:
    """The time until the last message is on the screen."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    began, shown = time.perf_counter(), b""
    command, env = user.command("chat"), os.environ | {"TERM": "xterm-256color"}
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, env=env) as chat:
        os.close(terminal)
        while b"finis" not in shown:
            shown += os.read(screen, 1 << 16)
        seconds = time.perf_counter() - began
        chat.kill()
    os.close(screen)
    return seconds


def history(folder: Path, relay: str, count: int) -> None:
    holder, ada = User(folder / f"{count}.key", relay), User(folder / f"{count}.db", relay)
    holder.run("keygen", str(holder.file))
    ada.run("room", "new", "--name", "ada")
    bob = ada.invite("bob")
    # Each run reads from a copy of his file, and their receipts would clash.
    bob.run("room", "receipts", "off")
    for kind, writer, reader in [("shared key", holder, holder), ("members", ada, bob)]:
        began = time.perf_counter()
        writer.run("send", "--lines", "--name", "ada", text=texts(count))
        sending = time.perf_counter() - began
        reading = catch_up(reader, count)
        print(f"{count:6} messages, {kind:10}: send {sending:6.2f} s, catch up {reading:5.2f} s")
    opening = statistics.median(open_chat(ada) for _ in range(RUNS))
    print(f"{count:6} messages, members   : chat opens in {opening:.2f} s", flush=True)


def full_room(folder: Path, relay: str) -> None:
    members = [User(folder / "full.db", relay)]
    members[0].run("room", "new", "--name", "member 1")
    began = time.perf_counter()
    for number in range(2, 51):
        members.append(members[0].invite(f"member {number}"))
    print(f"49 invitations: {time.perf_counter() - began:.1f} s")
    first, last = members[0], members[-1]
    print(f"a renewal among 50: {timed(lambda: last.run('room', 'renew')):.2f} s")
    print(f"a text to 50: {timed(lambda: last.run('send', 'to all')):.2f} s")

    def read() -> None:
        assert all("member 50: to all" in member.run("recv") for member in members)

    print(f"each catches up, on average: {timed(read) / len(members):.2f} s")
    receipts = last.run("recv", "--json").splitlines()[-1].count("member ") - 1
    refusal = subprocess.run(first.command("invite"), capture_output=True, check=False)
    print(f"receipts: {receipts}; one more invitation exits {refusal.returncode}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, nargs="*", default=[1_000, 10_000])
    parser.add_argument("--no-full-room", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, relay_in(Path(folder)) as relay:
        for count in arguments.messages:
            history(Path(folder), relay, count)
        if not arguments.no_full_room:
            full_room(Path(folder), relay)


if __name__ == "__main__":
    main()
