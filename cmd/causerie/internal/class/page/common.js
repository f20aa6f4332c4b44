// What both pages use. Text enters a page only as text nodes, never as markup.

export const base = document.body.dataset.base;
export const $ = (id) => document.getElementById(id);

// el makes an element from "tag.class", its attributes, and its children. An
// attribute that starts with "on" is a listener, and a false child is left out.
export function el(name, attributes, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => child || child === 0));
  return element;
}

// say leaves a text that is unchanged alone, or a screen reader would repeat it.
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// coloured gives an element the colour of a member, which is the same on every page.
export function coloured(element, name) {
  let hash = 7;
  for (const letter of name.split("#")[0]) hash = (hash * 33 + letter.codePointAt(0)) % 65521;
  element.style.setProperty("--own", `var(--c${hash % 8})`);
  return element;
}

export const nick = (name) => coloured(el("span.nick", {}, name), name);
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
export const list = (names, most = 3) =>
  names.slice(0, most).join(", ") + (names.length > most ? " and more" : "");

// request fetches JSON, and posts it if there is a body. What it throws is fit to show.
export async function request(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let response;
  const abort = new AbortController();
  setTimeout(() => abort.abort(), 15000);
  try {
    response = await fetch(`${base}/${path}`, { ...post, signal: abort.signal });
  } catch {
    throw new Error("The class cannot be reached. Check your network, and try again.");
  }
  if (response.ok) return response.json();
  const ours = response.headers.get("Content-Type")?.startsWith("text/plain");
  const text = ours ? (await response.text()).trim() : `the class did not answer (error ${response.status})`;
  throw new Error(text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1)));
}

// listen follows the server's events, with a handler for each name, until "end"
// or until the function that it returns is called. A phone that was locked, or
// has changed network, holds a dead connection without knowing: so it starts
// afresh on waking, and when the server's pings stop.
export function listen(handlers) {
  const silence = 12000;
  let source, timer, stopped, attempts = 0;
  const retryIn = (time) => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (!stopped) say($("trouble"), "Reconnecting…");
      connect();
    }, time);
  };
  const stop = () => {
    stopped = true;
    source.close();
  };
  const end = (why) => {
    stop();
    say($("trouble"), why);
    handlers.end?.(why);
  };
  function connect() {
    if (stopped) return;
    source?.close();
    source = new EventSource(`${base}/events`);
    // The browser may first try other connections that are just as dead.
    retryIn(Math.min(2000 + 1000 * ++attempts, silence));
    for (const [name, handle] of Object.entries({ ping() {}, ...handlers, end })) {
      source.addEventListener(name, (event) => {
        attempts = 0;
        retryIn(silence);
        say($("trouble"), "");
        handle(JSON.parse(event.data));
      });
    }
    source.onerror = async () => {
      const refused = source.readyState === EventSource.CLOSED;
      source.close();
      say($("trouble"), "Reconnecting…");
      retryIn(2000);
      if (refused && (await fetch(base).catch(() => null))?.status === 404) end("This link no longer leads to a class.");
    };
  }
  addEventListener("online", connect);
  document.addEventListener("visibilitychange", () => document.hidden || connect());
  connect();
  return stop;
}

// A click beside a dialog, or on a button with data-close, closes it.
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.addEventListener("click", ({ target }) => {
    if (target === dialog || target.closest("[data-close]")) dialog.close();
  });
}
