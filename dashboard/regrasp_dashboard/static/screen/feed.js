// The device as the dashboard hears it. `take` gets each view, and one with `lost` when they stop.

const SILENCE_MS = 2500;
const LOST = { lost: "This screen has lost the dashboard." };

export function follow(address, take) {
  let source;
  let silence;

  function expectMore() {
    clearTimeout(silence);
    silence = setTimeout(async () => {
      take(LOST);
      listen();
      const answer = await fetch(location.pathname, { method: "HEAD" }).catch(() => null);
      if (answer?.redirected) location.assign(answer.url); // the login has run out
    }, SILENCE_MS);
  }

  function listen() {
    source?.close();
    source = new EventSource(address);
    source.onmessage = (event) => {
      expectMore();
      take(JSON.parse(event.data));
    };
    source.onerror = () => take(LOST);
    expectMore();
  }

  listen();
}
