// Figures and times in words.

export function bytes(count) {
  if (count < 1e6) return `${Math.round(count / 1e3)} kB`;
  const [amount, unit] = count < 1e9 ? [count / 1e6, "MB"] : [count / 1e9, "GB"];
  return `${amount.toFixed(amount < 10 ? 1 : 0)} ${unit}`;
}

export function duration(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** In the viewer's own time zone and manner. */
export const clockTime = (date) => date.toLocaleTimeString([], { timeStyle: "medium" });

/** Today goes without saying. */
export function moment(date) {
  const time = clockTime(date);
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.toLocaleDateString([], { day: "numeric", month: "short" })}, ${time}`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");
