// Follows the dashboard's events. `take` gets each, and `lose` is called when they stop.

export function follow(address, silenceMs, take, lose) {
  let source;
  let silence;

  function expectMore() {
    clearTimeout(silence);
    silence = setTimeout(async () => {
      lose();
      listen();
      const answer = await fetch(location.pathname, { method: "HEAD" }).catch(() => null);
      if (answer?.redirected) location.assign(answer.url); // the login has run out
    }, silenceMs);
  }

  function listen() {
    source?.close();
    source = new EventSource(address);
    source.onmessage = (event) => {
      expectMore();
      take(JSON.parse(event.data));
    };
    source.onerror = lose;
    expectMore();
  }

  function pause() {
    source?.close();
    clearTimeout(silence);
    lose();
  }

  listen();
  return { listen, pause };
}
