// Position 0 is exactly zero. Positions 1 to 161 run over four decades, up to the maximum.
const PER_DECADE = 40;
const LAST = 4 * PER_DECADE + 1;
const SEND_EVERY = 60; // ms, so that a drag or a held key cannot flood the server

const rounded = (value, digits = 3) => Number(value.toPrecision(digits));
const shareAt = (position) => (position ? rounded(10 ** ((position - LAST) / PER_DECADE)) : 0);
const positionOf = (share) =>
  share ? Math.max(1, Math.min(LAST, Math.round(LAST + PER_DECADE * Math.log10(share)))) : 0;
const written = (value) =>
  value && (value < 1e-4 || value >= 1e5) ? value.toExponential(2) : String(rounded(value));

// A tick at every tenth of a decade's end, as on logarithmic paper, and a label on each decade.
function ruler() {
  const at = (share) => `${(100 * (LAST + PER_DECADE * Math.log10(share))) / LAST}%`;
  const tick = (share, length) => `<line x1="${at(share)}" x2="${at(share)}" y2="${length}"/>`;
  const marks = [1e-4, 1e-3, 1e-2, 1e-1].flatMap((decade) =>
    [2, 3, 4, 5, 6, 7, 8, 9, 10].map((times) => tick(times * decade, times === 10 ? 6 : 3)),
  );
  const labels = [["0", "0"], [at(1e-3), "0.1%"], [at(1e-2), "1%"], [at(0.1), "10%"], ["100%", "max"]];
  const words = labels.map(([x, label]) => `<text x="${x}" y="1.45em">${label}</text>`);
  return `<svg class="ruler" aria-hidden="true"><line y2="6"/>${marks.join("")}${words.join("")}</svg>`;
}

export function render({ model, el }) {
  const { symbol, meaning } = model;
  el.innerHTML = `
    <div class="line">
      <label for="slider"><i>${symbol}</i> <span id="meaning">${meaning.replace("for ", "<span>for </span>")}</span></label>
      <span id="share"
        title="${symbol} max is the smallest ${symbol} that makes Θ = 0 on its own."></span>
      <input id="value" inputmode="decimal" aria-label="Value of ${symbol}"
        title="The weight ${symbol} in the objective. Type a number to set it exactly.">
    </div>
    <input id="slider" type="range" min="0" max="${LAST}" step="1">
    ${ruler()}`;
  const [slider, value, label] = ["#slider", "#value", "#share"].map((id) => el.querySelector(id));
  let share = model.share;
  let unanswered = [];
  let sentAt = -Infinity;
  let timer = null;
  let typing = false;

  function show() {
    const text = model.limit ? written(share * model.limit) : "…";
    if (!typing) value.value = text;
    label.innerHTML = `${rounded(100 * share, share < 1e-3 ? 2 : 3)}%<span> of max</span>`;
    slider.value = positionOf(share);
    slider.ariaValueText = `${text}, ${label.textContent}`;
    slider.style.setProperty("--filled", `${(100 * slider.value) / LAST}%`);
  }

  function send() {
    clearTimeout(timer);
    timer = null;
    sentAt = performance.now();
    if (share === (unanswered.length ? unanswered.at(-1) : model.share)) return;
    unanswered.push(share);
    model.send_msg(share);
  }

  function move(to) {
    share = to;
    show();
    const early = sentAt + Math.max(SEND_EVERY, model.pause) - performance.now();
    if (timer === null && early > 0) timer = setTimeout(send, early);
    else if (timer === null) send();
  }

  slider.oninput = () => move(shareAt(slider.valueAsNumber));
  slider.onpointerup = () => timer !== null && send(); // where a drag ends is worth no wait
  value.oninput = () => (typing = true);
  value.onblur = () => (typing = false);
  value.onchange = () => {
    typing = false;
    const typed = Number(value.value.trim().replace(",", ".") || NaN) / model.limit;
    typed >= 0 && Number.isFinite(typed) ? move(typed) : show();
  };
  model.on("limit", show);
  model.on("share", () => {
    // The server echoes each move. Following an echo would pull the handle back during a drag.
    const echo = unanswered.indexOf(model.share);
    unanswered = echo < 0 ? [] : unanswered.slice(echo + 1);
    if (echo < 0) share = model.share;
    show();
  });
  show();
}
