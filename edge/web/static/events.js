// The paged list of events, or of clips.

import { get, poll } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { bytes, capitalised, duration, moment } from "./format.js";
import { openPlayer } from "./player.js";
import { stretch } from "./recording.js";
import { state } from "./state.js";
import { toast } from "./toast.js";

const EVERY_MS = 2500;
const LEAD_MS = 5000;
const STRETCH_MS = 60_000;
const TITLES = { lighting: "Light changed", cut: "Picture cut", transition: "Picture faded" };
const LISTINGS = {
  alarms: { path: "events?", describe: describeEvent, empty: "No alarms yet." },
  all: { path: "events?all&", describe: describeEvent, empty: "No events yet." },
  clips: { path: "clips?", describe: describeClip, empty: "No clips yet." },
};

let listing = LISTINGS.alarms;
let trail = []; // where each page after the first began
let older = null;
let loads = 0;
let entries = new Map(); // by serial, which changes when an event ends

function describeEvent(event) {
  const began = new Date(Date.parse(event.time) - 1000 * event.duration_s);
  const length = event.phase === "start" ? "ongoing" : event.duration_s >= 1 && duration(event.duration_s);
  const what = TITLES[event.kind] ?? capitalised(event.labels?.join(", ") || event.kind);
  const title = [what, event.reason, event.zones.join(", ")];
  const ownClips = {
    hasClips: event.clips.length > 0,
    findClips: () => get(`events/${event.id}/clips`),
    exportQuery: `event=${event.id}`,
  };
  const isOnlyInAllDay = !ownClips.hasClips && state.status.records_all_day;
  return {
    ...(isOnlyInAllDay ? stretch(new Date(began - LEAD_MS), STRETCH_MS) : ownClips),
    title: title.filter(Boolean).join(" · "),
    time: [moment(began), length].filter(Boolean).join(" · "),
    details: event.detectors.length ? `found by ${event.detectors.join(", ")}` : "",
    eventId: event.clips.length ? event.id : null,
  };
}

function describeClip(clip) {
  return {
    title: `Clip ${clip.sequence}`,
    time: `${moment(new Date(clip.start_time))} · ${duration(clip.duration_s)}`,
    details: bytes(clip.size_bytes),
    hasClips: true,
    eventId: clip.events[0],
    findClips: async () => [clip],
  };
}

function makeEntry(subject) {
  const thumbnail = element(
    "span",
    { className: "thumbnail", ariaHidden: true },
    subject.hasClips ? "▶" : "No clip",
  );
  if (subject.eventId) {
    const picture = element("img", {
      alt: "",
      loading: "lazy",
      src: `api/events/${subject.eventId}/thumbnail`,
    });
    picture.onerror = () => picture.remove();
    thumbnail.append(picture);
  }
  const words = element(
    "span",
    {},
    element("b", { className: "clipped" }, subject.title),
    element("small", {}, subject.time),
  );
  return element(
    "li",
    {},
    element("button", { className: "entry", onclick: () => openPlayer(subject) }, thumbnail, words),
  );
}

function show(items) {
  const list = byId("event-list");
  entries = new Map(
    items.map((item) => [item.serial, entries.get(item.serial) ?? makeEntry(listing.describe(item))]),
  );
  const wanted = [...entries.values()];
  // Entries that stay are not touched, so they keep the focus.
  for (const entry of [...list.children]) if (!wanted.includes(entry)) entry.remove();
  wanted.forEach(
    (entry, index) =>
      list.children[index] === entry || list.insertBefore(entry, list.children[index] ?? null),
  );
  setText(byId("no-events"), items.length ? "" : listing.empty);
  byId("pager").hidden = !older && !trail.length;
  byId("newer").disabled = !trail.length;
  byId("older").disabled = !older;
}

async function load() {
  const number = ++loads;
  const page = await get(`${listing.path}before=${trail.at(-1) ?? ""}`).catch((refusal) => {
    setText(byId("no-events"), refusal.message);
  });
  if (!page || number !== loads) return;
  older = page.older;
  show(page.items);
}

function turnTo(newTrail) {
  [trail, older] = [newTrail, null];
  load().then(() => byId("listing").scrollIntoView({ block: "nearest" }));
}

/** An event's message links to `#event=ID`. */
async function followLink() {
  const eventId = location.hash.match(/^#event=([\w-]+)$/)?.[1];
  if (!eventId) return;
  history.replaceState(null, "", location.pathname); // so that the same link works a second time
  await get(`events/${eventId}`).then(
    (event) => openPlayer(describeEvent(event)),
    (refusal) => toast(refusal.message),
  );
}

export function startEvents() {
  addEventListener("hashchange", followLink);
  followLink();
  byId("listing").onchange = (event) => {
    listing = LISTINGS[event.target.value];
    turnTo([]);
  };
  byId("older").onclick = () => older && turnTo([...trail, older]);
  byId("newer").onclick = () => turnTo(trail.slice(0, -1));
  poll(EVERY_MS, load);
}
