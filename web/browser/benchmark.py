"""Times a slider's move: from its input event until the frame that shows the answer is drawn.

Each move brings a ten-word message to 30% flips, under new noise.
"""

import statistics

from visit import browse, serve

MOVES = 50
TARGET_MS = 200
# A task queued from an animation frame runs once that frame has been painted.
MOVE = """
const [flip, trial] = ["flip", "trial"].map((id) => document.getElementById(id));
const start = performance.now();
flip.value = 30;
flip.dispatchEvent(new Event("input", {bubbles: true}));
return new Promise((drawn) => {
  new MutationObserver((_, observer) => {
    if (trial.getAttribute("aria-busy") !== "false") return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => drawn(performance.now() - start)));
  }).observe(trial, {attributeFilter: ["aria-busy"]});
});
"""


def main() -> None:
    times: list[float] = []
    with serve() as server, browse() as page:
        page.open(server.url)
        assert len(page.find("#text").text.split()) == 10
        for _ in range(MOVES):
            page.run("document.getElementById('flip').value = 20")
            page.press("Send again, with new noise")
            times.append(page.run(MOVE))
            assert page.text("#status") == "Verified"
    median, high = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    print(f"median {median:.0f} ms, 95th percentile {high:.0f} ms, slowest {max(times):.0f} ms")
    print(f"{sum(time <= TARGET_MS for time in times)} of {MOVES} moves within {TARGET_MS} ms")


if __name__ == "__main__":
    main()
