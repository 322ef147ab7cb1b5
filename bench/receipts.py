"""What an hour of talk among 50 members, all online, puts on the relay.

    cargo build --release --workspace && python3 bench/receipts.py

It needs Linux and libfaketime, which runs the members' clocks 30 times as fast.
"""

import argparse
import os
import subprocess
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from members import User, relay_in, texts

MEMBERS, TEXTS, HOUR, SPEED = 50, 100, 3_600, 30


def symbols(relay: str) -> int:
    """In all the frames that the relay has stored."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    page = opener.open(f"{relay}/metrics").read().decode()
    return int(page.split("\ntamlink_symbols_total ")[1].split()[0])


def quiet_symbols(relay: str) -> int:
    """The same, once nothing has come for a while."""
    count = -1
    while count != (count := symbols(relay)):
        time.sleep(3)
    return count


def own_size(folder: Path, relay: str) -> int:
    """The texts by themselves: in a room where nobody acknowledges."""
    ada = User(folder / "alone.db", relay)
    ada.run("room", "new", "--name", "member 1")
    before = symbols(relay)
    ada.run("send", "--lines", text=texts(TEXTS))
    return symbols(relay) - before


def an_hour(folder: Path, relay: str, authors: int, idle_hours: int) -> int:
    members = [User(folder / f"{authors}-{idle_hours}.db", relay)]
    members[0].run("room", "new", "--name", "member 1")
    members += [members[0].invite(f"member {number}") for number in range(2, MEMBERS + 1)]
    for member in members:
        member.run("recv")
    library = subprocess.check_output(
        ["faketime", "-m", "now", "printenv", "LD_PRELOAD"], text=True
    )
    clock = {"FAKETIME": f"+{idle_hours}h x{SPEED}", "DONT_FAKE_MONOTONIC": "1"}
    env = os.environ | clock | {"LD_PRELOAD": library.strip()}
    with ExitStack() as stack:
        chats = []
        for member in members:
            quiet, command = subprocess.DEVNULL, member.command("chat")
            chat = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=env, bufsize=0
            )
            chats.append(stack.enter_context(chat))
            stack.callback(chat.kill)
        before = quiet_symbols(relay)
        for number, line in enumerate(texts(TEXTS).splitlines(keepends=True)):
            keyboard = chats[number % authors].stdin
            assert keyboard is not None
            keyboard.write(line.encode())
            time.sleep(HOUR / SPEED / TEXTS)
        total = quiet_symbols(relay) - before
    assert members[-1].run("recv", "--json").count('"status":"verified"') == TEXTS
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--authors", type=int, nargs="*", default=[1, 10, 50])
    parser.add_argument("--idle-hours", type=int, default=2, help="from 24, each author renews")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, relay_in(Path(folder)) as relay:
        own = own_size(Path(folder), relay)
        for authors in arguments.authors:
            total = an_hour(Path(folder), relay, authors, arguments.idle_hours)
            print(f"{authors:2} authors: {total / own:.2f} times the texts' own size", flush=True)


if __name__ == "__main__":
    main()
