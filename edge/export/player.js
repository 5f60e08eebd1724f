"use strict";
const [video, showing, clock, fault, previous, next] = ["player", "showing", "clock", "fault", "previous", "next"]
  .map((id) => document.getElementById(id));
const links = [...document.querySelectorAll("a[data-start]")];
let current = 0;

function show(number, plays) {
  const link = links[(current = number)];
  video.autoplay = plays;
  video.src = link.getAttribute("href");
  showing.textContent = `Clip ${number + 1} of ${links.length}: ${link.getAttribute("href")}`;
  links.forEach((each) => each.closest("tr").classList.toggle("current", each === link));
  [previous.disabled, next.disabled, fault.hidden] = [number === 0, number === links.length - 1, true];
  tell(0);
}

// The start is the camera's local time, marked as UTC so that the reader's own zone cannot shift it.
function tell(seconds) {
  const { start, zone } = links[current].dataset;
  const moment = new Date(Date.parse(start) + 1000 * seconds);
  const day = moment.toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
  clock.textContent = `${day}, ${moment.toISOString().slice(11, 19)} ${zone}`;
}

video.ontimeupdate = () => tell(video.currentTime);
video.onended = () => next.click();
// It stops here, as going on would pass over evidence in silence.
video.onerror = () => (fault.hidden = false);
previous.onclick = () => show(current - 1, true);
next.onclick = () => show(current + 1, true);
links.forEach((link, number) => {
  link.onclick = (event) => {
    event.preventDefault();
    show(number, true);
    video.scrollIntoView({ block: "nearest" });
  };
});
show(0, false);
