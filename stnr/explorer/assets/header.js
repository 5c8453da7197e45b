const WELCOMED = "stnr-welcomed";
const PAPER_WIDTH = 700; // px within the usual margins of A4 and of Letter

// A browser may refuse storage. The offer then lasts until it is taken or dismissed on this page.
let welcomed = false;
function wasWelcomed() {
  try {
    return welcomed || WELCOMED in localStorage;
  } catch {
    return false;
  }
}
function rememberWelcome() {
  welcomed = true;
  try {
    localStorage[WELCOMED] = "1";
  } catch {}
}

// Buttons are kept from one change to the next, so that the keyboard's focus stays on them.
function showButtons(row, entries, current, choose) {
  const names = entries.map(([name]) => name);
  for (const button of [...row.children]) if (!names.includes(button.value)) button.remove();
  entries.forEach(([name, label], place) => {
    let button = row.children[place];
    if (button?.value !== name) {
      button = Object.assign(document.createElement("button"), { value: name, textContent: label });
      button.onclick = () => choose(name);
      row.insertBefore(button, row.children[place] ?? null);
    }
    button.ariaCurrent = name === current ? "true" : null;
  });
}

export function render({ model, el }) {
  el.innerHTML = `
    <header>
      <h1><b>stnr</b><span> explorer</span></h1>
      <nav class="visits" aria-label="Parts of the explorer"></nav>
      <nav class="tabs" aria-label="Views"></nav>
      <button id="settings" aria-expanded="false">Settings</button>
      <button id="lessons">Lessons</button>
    </header>
    <aside hidden aria-label="For a first visit">
      <p>New here? <span>Begin with a tiny example:</span> <button id="begin"></button></p>
      <button id="dismiss" aria-label="Hide this offer">×</button>
    </aside>`;
  const find = (selector) => el.querySelector(selector);
  const part = (selector) => el.getRootNode().host.getRootNode().querySelector(selector);
  if (!model.landmarks) find("header").role = "none"; // a notebook has a banner of its own
  const open = (view) => model.send_msg({ view });
  const tabsOf = (visit) => model.tabs.filter((tab) => tab[2] === visit);

  function show() {
    const visit = model.tabs.find(([view]) => view === model.view)?.[2];
    const visits = Object.entries(model.visits).filter(([name]) => tabsOf(name).length);
    showButtons(find(".visits"), visits, visit, (name) => open(tabsOf(name)[0][0]));
    showButtons(find(".tabs"), tabsOf(visit), model.view, open);
    find("#lessons").ariaPressed = model.lessons;
    find("#settings").hidden = visit !== "explore";
    if (visit === "learn") rememberWelcome();
    const [first] = tabsOf("learn");
    const isBusy = model.lessons || visit === "data";
    find("aside").hidden = !first || !model.welcomes || isBusy || wasWelcomed();
    find("#begin").textContent = first?.[1];
  }

  find("#lessons").onclick = () => model.send_msg({ lessons: !model.lessons });
  find("#begin").onclick = () => open(tabsOf("learn")[0][0]);
  find("#dismiss").onclick = () => {
    rememberWelcome();
    show();
  };
  // On a phone, layout.css folds away every control but α and β.
  find("#settings").onclick = ({ target }) => {
    target.ariaExpanded = part(".controls").toggleAttribute("data-unfolded");
  };
  // Panel's boxes are plain divs, so a screen reader has to be told what each is.
  model.on("after_render", () => {
    if (!model.landmarks) return;
    part(".main")?.setAttribute("role", "main");
    Object.assign(part(".controls") ?? {}, { role: "complementary", ariaLabel: "Controls" });
  });
  // A plot cannot be drawn again while a page is printed, so layout.css keeps the screen's sizes.
  const keepSizes = () => {
    const main = part(".main");
    const stage = main?.shadowRoot.querySelector(".stage");
    if (!stage) return;
    main.style.setProperty("--stnr-screen-width", `${main.clientWidth}px`);
    main.style.setProperty("--stnr-screen-height", `${stage.offsetHeight}px`);
    main.style.setProperty("--stnr-screen-font", getComputedStyle(main).fontSize);
    main.style.setProperty("--stnr-paper-zoom", Math.min(1, PAPER_WIDTH / main.clientWidth));
  };
  addEventListener("beforeprint", keepSizes);
  model.on("remove", () => removeEventListener("beforeprint", keepSizes));
  for (const name of ["tabs", "view", "lessons", "welcomes"]) model.on(name, show);
  show();
}
