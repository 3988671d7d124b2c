// Which view shows, and whether it is current. The page says "Live" only while it hears the service and keeps up.

import { Refusal, follow, get, sleep, throttled } from "./api.js";
import { $, banner, sentence } from "./dom.js";
import * as instrument from "./instrument.js";
import * as overview from "./overview.js";

const RECHECK = 30_000; // a forecast goes stale with the clock, and no event says so at once
const SLOW = 10_000;
let symbol = null;
let control = new AbortController();
let connected = false;
let live = false;
let everything = true;
let heardAt = null;

function showLink(trouble) {
  live = !trouble;
  if (live) heardAt = new Date();
  $("link").textContent = live ? "Live" : "Not live";
  $("link").className = `pill ${live ? "good" : "bad"}`;
  $("lost").hidden = live;
  document.body.classList.toggle("lost", !live);
  const since = heardAt ? ` These figures are from ${heardAt.toLocaleString()} and may be out of date.` : "";
  $("lost").textContent = live ? "" : `${trouble}${since} Trying again…`;
}

const refresh = throttled(async () => {
  if (!connected) return;
  const all = everything;
  everything = false;
  const late = setTimeout(() => live && showLink("The service is slow to answer."), SLOW);
  try {
    const view = symbol === null ? overview.refresh(all) : instrument.refresh();
    const [state, health] = await Promise.all([get("dashboard/state"), all && get("healthz"), view]);
    $("store").textContent = state.store;
    $("replay").hidden = !state.replay;
    $("replay").textContent = `Replay: ${state.replay}`;
    if (health) $("problems").replaceChildren(...health.problems.map((text) => banner("bad", "The service has a problem", sentence(text))));
    if (connected) showLink();
  } catch (error) {
    showLink(`The page could not be updated: ${error.message}.`);
    everything = true;
    setTimeout(refresh, 2000);
  } finally {
    clearTimeout(late);
  }
}, 300);

function refreshAll() {
  everything = true;
  refresh();
}

function route() {
  symbol = new URLSearchParams(location.hash.slice(1)).get("symbol");
  document.title = symbol === null ? "stream-pot" : `${symbol} · stream-pot`;
  $("overview").hidden = $("instrument").hidden = true; // until each has current figures
  overview.show(symbol === null);
  instrument.show(symbol, refresh);
  refreshAll();
}

async function signIn() {
  for (let tried = false; !(await get("dashboard/access")).authorized; tried = true) {
    $("overview").hidden = $("instrument").hidden = $("lost").hidden = true;
    $("link").textContent = "Signed out";
    $("login").hidden = false;
    $("refused").hidden = !tried;
    $("token").focus();
    await new Promise((resume) => ($("login").onsubmit = (event) => resume(event.preventDefault())));
    sessionStorage.setItem("token", $("token").value.trim().replace(/[^!-~]/g, "?"));
    $("token").value = "";
  }
  $("login").hidden = true;
}

function heard(events) {
  if (live) heardAt = new Date();
  if (!connected) {
    connected = true;
    refreshAll();
  } else if (events.some((event) => symbol === null || event.symbol === symbol || !$("replay").hidden)) refresh();
}

async function stayConnected() {
  for (;;) {
    while (document.hidden) await new Promise((resume) => document.addEventListener("visibilitychange", resume, { once: true }));
    try {
      await signIn();
      await follow((control = new AbortController()), heard);
    } catch (error) {
      connected = false;
      if (document.hidden) showLink("Paused while this tab was hidden.");
      else {
        showLink(error instanceof Refusal ? sentence(error.message) : "The connection to the service is lost.");
        await sleep(1500);
      }
    }
  }
}

// A browser allows six connections to a server, so hidden tabs give theirs up.
document.addEventListener("visibilitychange", () => document.hidden && control.abort());
addEventListener("hashchange", () => (route(), scrollTo(0, 0)));
setInterval(refreshAll, RECHECK);
route();
stayConnected();
