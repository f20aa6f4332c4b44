// The list of posts: what it keeps, where it scrolls, and how keys and screen readers follow it.

import { $, el, say } from "./common.js";
import { drawPost, markOf, redraw } from "./posts.js";

const mostShown = 300;
const view = $("posts");
const posts = new Map(); // by id, oldest first
let latest = 0; // the place of the seat's latest item
let atEnd = true;

export const isShown = (id) => posts.has(id);

// highest returns the post with the highest whole number, for the counting game.
export function highest() {
  let best;
  for (const post of posts.values()) {
    if (/^\s*\d{1,6}\s*$/.test(post.text) && !post.to && !(best && +best.text >= +post.text)) best = post;
  }
  return best;
}

export function clear() {
  posts.clear();
  latest = 0;
  view.replaceChildren();
  toEnd();
}

// add skips the items that it has, since a new connection sends them all again.
export function add(items, actions) {
  const fresh = items.filter((item) => !(item.place <= latest));
  latest = items.at(-1).place ?? latest;
  for (const item of fresh) {
    if (item.id) posts.set(item.id, item);
    if (posts.has(item.amended?.id)) redraw(view, Object.assign(posts.get(item.amended.id), item.amended));
    view.append(item.id ? drawPost(item, posts.get(item.replyTo), actions) : el("li.notice", {}, item.notice));
  }
  for (const id of posts.keys()) {
    if (posts.size <= mostShown) break;
    posts.delete(id);
  }
  while (view.childElementCount > mostShown) view.firstElementChild.remove();
  speak(fresh.filter((item) => !item.own));
  if (!view.contains(document.activeElement)) allowTab(lastPost());
  if (atEnd) requestAnimationFrame(toEnd);
  else if (fresh.length > 0) $("newer").hidden = false;
}

export function toEnd() {
  atEnd = true;
  $("newer").hidden = true;
  view.scrollTop = view.scrollHeight;
}

// Only the reader leaves the end: by scrolling up. The list also scrolls when
// it grows, or loses its oldest posts.
let lastTop = 0, lastHeight = 0;
view.addEventListener("scroll", () => {
  if (view.scrollHeight - view.scrollTop - view.clientHeight < 30) {
    atEnd = true;
    $("newer").hidden = true;
  } else if (view.scrollTop < lastTop && view.scrollHeight >= lastHeight) atEnd = false;
  lastTop = view.scrollTop;
  lastHeight = view.scrollHeight;
});
new ResizeObserver(() => atEnd && toEnd()).observe(view);
$("newer").onclick = toEnd;

// Tab stops at one post only, and the arrows move between them.
let tabbable;
const allPosts = () => [...view.querySelectorAll(".post")];
const lastPost = () => allPosts().at(-1);

function allowTab(post) {
  for (const button of tabbable?.querySelectorAll("button") ?? []) button.tabIndex = -1;
  for (const button of post?.querySelectorAll("button") ?? []) button.tabIndex = 0;
  tabbable = post;
}

export const focusLast = () => lastPost()?.querySelector("button").focus();

view.addEventListener("focusin", ({ target }) => target.closest(".post") && allowTab(target.closest(".post")));
view.addEventListener("keydown", (event) => {
  const all = allPosts();
  const at = all.indexOf(event.target.closest(".post"));
  const to = { ArrowUp: Math.max(at - 1, 0), ArrowDown: at + 1, Home: 0, End: all.length - 1 }[event.key];
  if (to === undefined || at < 0) return;
  event.preventDefault();
  (all[to]?.querySelector(`[data-does="${event.target.dataset.does ?? "Reply"}"]`) ?? $("line")).focus();
});

// speak tells a screen reader of new posts, without their stamps, and sums up a flood.
let unspoken = [];
function speak(items) {
  if (items.length > 0 && unspoken.length === 0) {
    setTimeout(() => {
      const words = (item) => item.notice ?? `${item.from}: ${item.text}. ${markOf(item)?.join("") ?? ""}`;
      say($("spoken"), unspoken.length > 3 ? `${unspoken.length} new posts. ${words(unspoken.at(-1))}` : unspoken.map(words).join(" "));
      unspoken = [];
    }, 1000);
  }
  unspoken.push(...items);
}
