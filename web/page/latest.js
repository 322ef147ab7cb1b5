/** @file Running only the newest of a stream of jobs, as a dragged slider makes them. */

/** A job gets this long before the next cancels it, so that a drag is drawn as it goes. */
const GRACE_MS = 90;

/**
 * Gives a function that starts `job` again, and cancels the run that this outdates.
 * @param {(signal: AbortSignal) => Promise<void>} job
 */
export function latest(job) {
  /** @type {{abort: AbortController, since: number} | null} */
  let running = null;
  let timer = 0;

  function start() {
    clearTimeout(timer);
    timer = 0;
    if (running) running.abort.abort();
    const run = { abort: new AbortController(), since: performance.now() };
    running = run;
    job(run.abort.signal).finally(() => {
      if (running !== run) return;
      running = null;
      if (timer) start();
    });
  }

  return () => {
    const left = running ? running.since + GRACE_MS - performance.now() : 0;
    if (left <= 0) start();
    else if (!timer) timer = setTimeout(start, left);
  };
}
