// Waiting that ends when the user leaves the page.

export function sleep(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const leave = () => reject(signal.reason);
    signal?.addEventListener("abort", leave, { once: true });
    setTimeout(() => {
      signal?.removeEventListener("abort", leave);
      resolve();
    }, seconds * 1000);
  });
}

/** Rests between refreshes. A hidden tab rests on, since all tabs share six connections. */
export async function rest(seconds, signal) {
  await sleep(seconds, signal);
  while (document.hidden) await sleep(0.5, signal);
}

export async function repeat(seconds, signal, refresh) {
  for (;;) {
    await rest(seconds, signal);
    await refresh();
  }
}
