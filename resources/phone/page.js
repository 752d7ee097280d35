// Draws what the laptop sends, and sends taps back. Text is only ever set as text.
"use strict";

// The laptop sends something every 0.5 s.
const DEAD_AFTER_MS = 1500;
const CONNECT_WITHIN_MS = 3000;
const RETRY_AFTER_MS = 500;
// After a tap or a new view, taps are ignored for this long: they were meant for the view before.
const HOLD_MS = 500;
const SEARCH_AFTER_MS = 200;
const MESSAGE_MS = 6000;
// The close code with which the laptop ends a link for good.
const ENDED = 4000;
// Each tone is its frequency in Hz and its length in seconds.
const TONES = {
  step: [[1320, 0.12]],
  pass: [[1320, 0.12], [1760, 0.3]],
  trouble: [[620, 0.25], [440, 0.25], [620, 0.25], [440, 0.25]],
};
const VIBRATIONS = { step: [80], pass: [120, 80, 120], trouble: [500, 150, 500, 150, 500] };

// This parts the places of a valve's two switches.
const NEXT_PLACE = "    ";

const part = (id) => document.getElementById(id);

let labels = {};
let state = {};
let socket = null;
let isLive = false;
let isEnded = false;
// When the present socket is given up. Date.now() goes on while the phone sleeps.
let deadline = 0;
let heldUntil = 0;
let soundMode = "soundOff";
let audio = null;
let noteFor = "";
let searchTimer = 0;
let messageTimer = 0;

// The connection

function connect() {
  socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
  deadline = Date.now() + CONNECT_WITHIN_MS;
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = (event) => {
    isEnded = event.code === ENDED;
    giveUpSocket();
  };
}

function giveUpSocket() {
  socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
  deadline = Date.now() + RETRY_AFTER_MS;
  if (isLive && !isEnded) announce({ kind: "trouble", words: labels.lost });
  setLive(false);
}

function watch() {
  if (!isEnded && Date.now() > deadline) {
    if (socket) giveUpSocket();
    else connect();
  }
  enableButtons();
}

function setLive(live) {
  isLive = live;
  document.body.classList.toggle("dead", !live);
  part("banner").hidden = live;
  if (labels.lost) setText(part("banner"), isEnded ? labels.ended : labels.lost);
  enableButtons();
}

function receive(message) {
  if (message.labels) useLabels(message.labels);
  if (message.state) {
    deadline = Date.now() + DEAD_AFTER_MS;
    socket.send("seen");
    draw(message.state);
    setLive(true);
    message.sounds.forEach(announce);
  }
  if (message.found) drawFound(message.found);
  if (message.refused) tell(message.refused);
  if (message.done === "note") part("noteText").value = "";
  if (message.done === "note" || message.done === "pick") showSheet(null);
  if (message.done === "note") tell(withTag(labels.noteAdded));
}

function mayAct() {
  return isLive && Boolean(state.id) && Date.now() >= heldUntil;
}

function act(request) {
  if (!mayAct()) return;
  socket.send(JSON.stringify({ ...request, view: state.id }));
  heldUntil = Date.now() + HOLD_MS;
  tell("");
  enableButtons();
}

// Drawing

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// A line does not end between a signal and its unit.
function setLine(element, [text, tone]) {
  setText(element, text.replace(/(\d) (mA|mV|V)\b/g, "$1\u00a0$2"));
  element.className = tone;
}

// A line ends between two names, and not inside a tag or the name of a cable.
function setNames(element, text) {
  if (element.textContent === text) return;
  const names = text.split(/( [·/] | {2,})/).filter(Boolean);
  const spans = names.map((name) => make("span", name, name === NEXT_PLACE ? "break" : ""));
  element.replaceChildren(...spans);
}

function make(name, text, className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

function tell(text) {
  document.querySelectorAll(".message").forEach((element) => setText(element, text));
  clearTimeout(messageTimer);
  if (text) messageTimer = setTimeout(tell, MESSAGE_MS, "");
}

function useLabels(given) {
  labels = given;
  document.documentElement.lang = labels.language;
  for (const element of document.querySelectorAll("[data-label]")) {
    setText(element, labels[element.dataset.label]);
  }
  part("search").placeholder = labels.search;
  part("noteText").maxLength = labels.noteCharacters;
  drawSoundButton();
}

function draw(next) {
  const view = next.view;
  if (next.id !== state.id) heldUntil = Date.now() + HOLD_MS;
  state = next;
  setNames(part("last"), state.last[0]);
  part("last").className = state.last[1];
  document.body.classList.toggle("idle", !view);
  part("idle").hidden = Boolean(view);
  part("view").hidden = !view;
  part("pick").hidden = !state.mayPick;
  part("note").hidden = !state.noteFor;
  drawChoices(part("answers"), view ? view.answers : []);
  drawChoices(part("others"), view ? view.others : []);
  if (!view) {
    setText(part("remarks"), state.remarks);
    setLine(part("totals"), state.totals);
    setText(part("advice"), state.advice);
    if (!state.id && document.body.classList.contains("has-sheet")) tell(state.advice);
    return;
  }
  part("view").className = view.tone;
  for (const id of ["description", "signal", "warning", "onLaptop", "coming"]) {
    setText(part(id), view[id]);
  }
  for (const id of ["value", "instruction", "detail"]) setLine(part(id), view[id]);
  for (const id of ["name", "where"]) setNames(part(id), view[id]);
  part("steps").replaceChildren(...view.steps.map(([text, tone]) => make("span", text, tone)));
  part("plot").hidden = !view.plot;
  if (view.plot) drawPlot(part("plot"), view.plot);
}

// Buttons are made anew only when they change, so that one under a finger stays.
function drawChoices(box, choices) {
  const wanted = JSON.stringify(choices);
  if (box.dataset.choices === wanted) return;
  box.dataset.choices = wanted;
  box.heldUntil = Date.now() + HOLD_MS;
  box.replaceChildren(...choices.map((choice) => {
    const button = make("button", choice.label, choice.is_main ? "main" : "");
    onTap(button, () => act({ kind: "act", action: choice.action }));
    return button;
  }));
}

// A tap counts only if the view is still the one on which the finger came down.
function onTap(button, action) {
  let touchedId = null;
  button.onpointerdown = () => { touchedId = state.id; };
  button.onclick = () => {
    if (!touchedId || touchedId === state.id) action();
    touchedId = null;
  };
}

function enableButtons() {
  const acting = "#answers button, #others button, #found button, #addNote";
  for (const button of document.querySelectorAll(acting)) {
    // A row whose buttons have just changed rests too, but the other rows do not.
    button.disabled = !mayAct() || Date.now() < button.parentElement.heldUntil;
  }
  part("pick").disabled = part("note").disabled = !isLive;
}

function drawPlot(canvas, plot) {
  const width = canvas.clientWidth, height = canvas.clientHeight, left = 36;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (seconds) => width + (seconds / plot.seconds) * (width - left);
  const y = (value) => {
    const share = Math.min(Math.max((value - plot.low) / (plot.high - plot.low), 0), 1);
    return height - 2 - share * (height - 4);
  };
  pen.font = "bold 14px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.setLineDash([5, 5]);
  for (const [value, label] of plot.marks) {
    const isWanted = value === plot.wanted;
    pen.strokeStyle = pen.fillStyle = isWanted ? "#00308f" : "#444";
    pen.lineWidth = isWanted ? 3 : 1;
    pen.fillText(label, 0, y(value), left - 4);
    pen.beginPath();
    pen.moveTo(left, y(value));
    pen.lineTo(width, y(value));
    pen.stroke();
  }
  pen.setLineDash([]);
  pen.strokeStyle = "#000";
  pen.lineWidth = 3;
  pen.beginPath();
  // Each value holds until the next one. Null is a gap with no signal.
  let before = null;
  for (const [seconds, value] of [...plot.points, [0, null]]) {
    if (before !== null) pen.lineTo(x(seconds), y(before));
    if (value !== null && before === null) pen.moveTo(x(seconds), y(value));
    else if (value !== null) pen.lineTo(x(seconds), y(value));
    before = value;
  }
  pen.stroke();
}

// Picking a point, and adding a note

function showSheet(id) {
  for (const sheet of document.querySelectorAll(".sheet")) sheet.hidden = sheet.id !== id;
  document.body.classList.toggle("has-sheet", Boolean(id));
  heldUntil = Date.now() + HOLD_MS;
  tell("");
  enableButtons();
}

function search() {
  if (isLive) socket.send(JSON.stringify({ kind: "find", text: part("search").value }));
}

function drawFound({ points, hasMore }) {
  const rows = points.map((point) => {
    const button = make("button", `${point.name} `);
    const about = make("small", "");
    setNames(about, point.about);
    button.append(make("span", ...point.result), about);
    button.onclick = () => act({ kind: "pick", module: point.module, channel: point.channel });
    return button;
  });
  if (!points.length) rows.push(make("p", labels.nothingFound));
  if (hasMore) rows.push(make("p", labels.moreFound));
  part("found").replaceChildren(...rows);
  enableButtons();
}

function withTag(label) {
  return label.replace("{tag}", () => noteFor);
}

function aimNote() {
  noteFor = state.noteFor || "";
  setText(part("noteFor"), withTag(labels.noteFor));
}

function addNote() {
  const text = part("noteText").value;
  if (state.noteFor !== noteFor) {
    aimNote();
    tell(withTag(labels.noteMoved));
    heldUntil = Date.now() + HOLD_MS;
  } else if (text.trim()) {
    act({ kind: "act", action: "note", text });
  }
}

// Sound. A browser allows it, and vibration, only after a tap.

function drawSoundButton() {
  part("sound").hidden = false;
  setLine(part("sound"), [labels[soundMode], soundMode === "soundOff" ? "off" : ""]);
}

function changeSound() {
  const modes = ["soundOff", "soundTones"];
  if (window.speechSynthesis) modes.push("soundSpeech");
  soundMode = modes[(modes.indexOf(soundMode) + 1) % modes.length];
  audio = audio || new (window.AudioContext || window.webkitAudioContext)();
  drawSoundButton();
  announce({ kind: "step", words: labels[soundMode] });
}

function announce({ kind, words }) {
  if (soundMode === "soundOff") return;
  if (navigator.vibrate) navigator.vibrate(VIBRATIONS[kind]);
  audio.resume();
  let start = audio.currentTime;
  for (const [frequency, seconds] of TONES[kind]) {
    const tone = audio.createOscillator();
    tone.type = "triangle";
    tone.frequency.value = frequency;
    tone.connect(audio.destination);
    tone.start(start);
    start += seconds;
    tone.stop(start);
  }
  if (soundMode === "soundSpeech" && words) {
    const speech = new SpeechSynthesisUtterance(words);
    speech.lang = labels.language;
    speechSynthesis.cancel();
    speechSynthesis.speak(speech);
  }
}

part("sound").onclick = changeSound;
part("pick").onclick = () => {
  showSheet("pickSheet");
  part("search").value = "";
  search();
};
part("search").oninput = () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(search, SEARCH_AFTER_MS);
};
part("note").onclick = () => {
  aimNote();
  showSheet("noteSheet");
  part("noteText").focus();
};
part("addNote").onclick = addNote;
for (const button of document.querySelectorAll(".close")) button.onclick = () => showSheet(null);
document.addEventListener("visibilitychange", watch);
setInterval(watch, 100);
connect();
