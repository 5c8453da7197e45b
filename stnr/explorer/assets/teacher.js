const ASK_EVERY = 500; // ms
const SMALLEST = 0.5; // of the usual size of text; a question that needs less scrolls instead
const STEPS = { ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1 }; // as a clicker sends them

const { letters, questions } = JSON.parse(document.body.dataset.course);
const part = (id) => document.getElementById(id);
const sum = (counts) => counts.reduce((a, b) => a + b, 0);

let place = Math.max(0, questions.findIndex(({ id }) => `#${encodeURIComponent(id)}` === location.hash));
let counts = {}; // for each question's id, the votes for each choice in each round
let shows = { votes: false, answer: false };

const roundsOf = ({ id, choices }) => counts[id] ?? [choices.map(() => 0)];

// Writing the same text again would have a screen reader say it again, and close an open menu.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function fit() {
  const { style } = document.querySelector("main");
  for (let size = 1; size >= SMALLEST; size -= 0.05) {
    style.setProperty("--fit", size);
    if (document.documentElement.scrollHeight <= innerHeight) return;
  }
}

function showChoice(item, at, rounds) {
  const { choices, answer } = questions[place];
  const isRight = shows.answer && at + 1 === answer;
  item.classList.toggle("right", isRight);
  write(item.querySelector(".text"), choices[at] + (isRight ? " ✓ Right" : ""));
  const [now, before] = [rounds.at(-1), rounds.at(-2)].map((votes) =>
    shows.votes && votes ? Math.round((100 * votes[at]) / (sum(votes) || 1)) : null,
  );
  item.querySelector(".now .bar").style.width = `${now ?? 0}%`;
  item.querySelector(".before .bar").style.width = `${before ?? 0}%`;
  write(item.querySelector(".count"), now === null ? "" : `${now}% (${rounds.at(-1)[at]})`);
  const earlier = before === null ? "" : `Round ${rounds.length - 1}: ${before}%`;
  write(item.querySelector(".count-before"), earlier);
}

function show() {
  const rounds = roundsOf(questions[place]);
  const answered = sum(rounds.at(-1));
  const round = rounds.length > 1 ? `Round ${rounds.length}: ` : "";
  write(part("answered"), `${round}${answered} ${answered === 1 ? "has" : "have"} answered`);
  for (const name in shows) write(part(name), `${shows[name] ? "Hide" : "Show"} the ${name}`);
  part("round").ariaDisabled = !answered;
  part("choices").classList.toggle("shown", shows.votes);
  part("choices").classList.toggle("again", rounds.length > 1);
  [...part("choices").children].forEach((item, at) => showChoice(item, at, rounds));
  questions.forEach((question, at) => {
    const votes = sum(roundsOf(question).at(-1));
    const label = `${question.title}${votes ? ` (${votes} answered)` : ""}`;
    if (document.activeElement !== part("questions")) write(part("questions").options[at], label);
  });
  fit();
}

// Votes and answers are hidden anew for each question and round: seeing them would sway the room.
function open(to) {
  if (!questions[to]) return;
  const { id, address, question, choices } = questions[(place = to)];
  shows = { votes: false, answer: false };
  history.replaceState(null, "", `${location.pathname}#${encodeURIComponent(id)}`); // with no key
  part("questions").selectedIndex = place;
  part("previous").ariaDisabled = place === 0;
  part("next").ariaDisabled = place === questions.length - 1;
  part("link").href = `../?${address}`;
  write(part("link"), part("link").href.replace(/^http:\/\//, ""));
  write(part("question"), question);
  const items = choices.map((_, at) => {
    const item = part("choice").content.firstElementChild.cloneNode(true);
    write(item.querySelector(".letter"), letters[at]);
    return item;
  });
  part("choices").replaceChildren(...items);
  show();
}

async function refresh() {
  let trouble = "The server cannot be reached, so these counts may be behind.";
  try {
    const reply = await fetch("counts", { signal: AbortSignal.timeout(5000) });
    if (reply.status === 403) trouble = "The server was started again. Open its new link.";
    const latest = await reply.json();
    const { id } = questions[place];
    if (latest[id].length > (counts[id]?.length ?? Infinity)) shows = { votes: false, answer: false };
    [counts, trouble] = [latest, ""];
  } catch {
    // `trouble` says what is wrong
  }
  write(part("trouble"), trouble);
  show();
}

async function beginRound() {
  const rounds = roundsOf(questions[place]);
  if (!sum(rounds.at(-1))) return; // an empty round would push the last one off the screen
  const wanted = new URLSearchParams({ question: questions[place].id, round: rounds.length + 1 });
  await fetch(`counts?${wanted}`, { method: "PUT" }).catch(() => null);
  await refresh();
}

part("questions").append(...questions.map(({ title }) => new Option(title)));
part("questions").onchange = (event) => open(event.target.selectedIndex);
part("previous").onclick = () => open(place - 1);
part("next").onclick = () => open(place + 1);
part("round").onclick = beginRound;
for (const name in shows) {
  part(name).onclick = () => {
    shows[name] = !shows[name];
    show();
  };
}
addEventListener("resize", fit);
addEventListener("keydown", (event) => {
  const isPlain = !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey);
  if (!(event.key in STEPS) || !isPlain || event.target === part("questions")) return;
  event.preventDefault();
  open(place + STEPS[event.key]);
});

open(place);
for (;;) {
  await refresh();
  await new Promise((done) => setTimeout(done, ASK_EVERY));
}
