// The page of a run that is going on loads itself again, and says how old it is.

// It waits for a pause of this length in what the user does, and for ever longer as it ages.
const QUIET_SECONDS = 5;
const LONGEST_WAIT_SECONDS = 300;
const SUSPICIOUS_SECONDS = 120;
const loadedAt = Date.now();
let lastUsed = 0;

function ageText(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([s]) => seconds >= 2 * s) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

function watchRun() {
  const age = Math.max(Date.now() / 1000 - facts.live.written, 0);
  const isSuspicious = age > SUSPICIOUS_SECONDS;
  byId("live").className = isSuspicious ? "caution" : "note";
  byId("live").textContent =
    `This page was last written ${ageText(age)} ago, and looks for a newer one by itself.` +
    (isSuspicious
      ? ` If an evaluation takes less than that, the run may have been killed. To see: ${facts.live.command}`
      : "");
  const wait = clamp(age / 10, QUIET_SECONDS, LONGEST_WAIT_SECONDS);
  const isBusy = Date.now() - lastUsed < 1000 * QUIET_SECONDS || document.querySelector(":active, select:focus");
  if (Date.now() - loadedAt > 1000 * wait && !isBusy && !document.hidden) location.reload();
}

for (const kind of ["pointerdown", "pointermove", "keydown", "wheel", "touchmove"]) {
  addEventListener(kind, () => (lastUsed = Date.now()), { passive: true });
}
watchRun();
setInterval(watchRun, 1000);
