const FRAME_TIME = 220; // ms

export function render({ model, el }) {
  el.innerHTML = `
    <button id="play"></button>
    <button id="back" aria-label="Step back">‹</button>
    <button id="forth" aria-label="Step forward">›</button>
    <input type="range" min="0" aria-label="Step">`;
  const [play, back, forth, slider] = el.children;
  let timer = null;

  const show = () => {
    slider.max = model.last;
    slider.value = model.position;
    play.textContent = timer ? "Pause" : "Play";
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    show();
  };
  const go = (position) => {
    model.position = Math.max(0, Math.min(model.last, position));
    if (model.position === model.last) pause();
  };
  const jump = (position) => {
    pause();
    go(position);
  };

  play.onclick = () => {
    if (timer) return pause();
    timer = setInterval(() => go(model.position + 1), FRAME_TIME);
    if (model.position === model.last) go(0);
    show();
  };
  back.onclick = () => jump(model.position - 1);
  forth.onclick = () => jump(model.position + 1);
  slider.oninput = () => jump(Number(slider.value));
  model.on("position", show);
  model.on("last", show);
  model.on("remove", pause);
  show();
}
