// The view's state and controls.
// The address may set it, as in report.html#t=3.5&follow=1&cut=1&yaw=-60&pitch=25&zoom=1

const part = (name) => document.getElementById(`view-${name}`);
const scene = readScene(JSON.parse(part("data").textContent));
const canvas = document.querySelector("#view canvas");
const painter = new Painter(canvas, scene);
const [start, end] = [scene.times[0], scene.times.at(-1)];
const span = minus(scene.bounds[1], scene.bounds[0]);
const closeUp = scene.body ? 26 * scene.body.reach : 2.5 * Math.hypot(...span) || scene.size;
const view = { playing: false };
let [pending, lastTick] = [false, 0];

function openingView() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const usual = {
    t: start,
    follow: scene.size > 1.5 * closeUp,
    cut: true,
    yaw: span[1] > span[0] ? -28 : -118, // across the longer side
    pitch: painter.cloud ? 36 : 24,
    zoom: 1,
  };
  for (const name of Object.keys(usual)) {
    const value = parseFloat(asked.get(name));
    if (Number.isFinite(value)) usual[name] = value;
  }
  return { ...usual, shift: [0, 0, 0], home: { yaw: usual.yaw, pitch: usual.pitch } };
}

function change(changes) {
  Object.assign(view, changes);
  view.t = clamp(view.t, start, end);
  view.pitch = clamp(view.pitch, -90, 90);
  view.zoom = clamp(view.zoom, 0.05, 200);
  if (!pending) requestAnimationFrame(refresh);
  pending = true;
}

function refresh() {
  pending = false;
  if (view.playing) {
    const now = performance.now();
    const t = view.t + (Math.min(now - lastTick, 250) / 1000) * part("speed").value;
    lastTick = now;
    change({ t, playing: t < end });
  }
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return;
  const moment = momentAt(scene, view.t);
  const whole = distanceToFit(scene.low, scene.high, view.home, width / height) || closeUp;
  const target = view.follow ? moment.position : between(scene.low, scene.high, 0.5);
  const distance = (view.follow ? closeUp : Math.max(whole, closeUp / 4)) / view.zoom;
  painter.paint(new Camera(plus(target, view.shift), distance, view, width, height), moment, view);
  part("readout").textContent = readout(moment);
  part("time").value = view.t;
  part("play").textContent = view.playing ? "Pause" : "Play";
  [part("follow").checked, part("cut").checked] = [view.follow, view.cut];
  for (const [mode, entry] of planEntries) {
    entry.classList.toggle("idle", !moment.plans.some((plan) => plan.mode === mode));
  }
}

function readout({ time, phase, mode, detected, position, diverged, plans, planTime }) {
  const place = plus(position, scene.origin).map((value) => (+value.toFixed(2)).toFixed(2));
  return [
    `${time.toFixed(2)} s  ${phase ?? ""}`,
    `true mode: ${scene.modeNames[mode]}`,
    detected && `detected: ${detected}`,
    diverged ? "diverged: shown where it last was" : `at ${place.join(", ")} ${scene.unit}`,
    plans.length && time - planTime > 0.25 && `plans made at ${planTime.toFixed(2)} s`,
  ].filter(Boolean).join("\n");
}

function legendEntry(text, ink, shape = "") {
  const [entry, swatch] = ["span", "i"].map((tag) => document.createElement(tag));
  swatch.style.cssText = `color: ${ink}; ${shape}`;
  entry.append(swatch, text);
  return part("legend").appendChild(entry);
}

// Gives the entry of each mode that is ever planned for.
function fillLegend() {
  const disc = "width: 0; border: 5px solid; border-radius: 50%";
  legendEntry("flight", INK.flight);
  const ring = `${disc}; border-width: 2px; padding: 3px`;
  if (scene.goal) legendEntry("last reference", INK.path, ring);
  if (scene.path.length) legendEntry("path asked for", INK.path, "border-top-style: dashed");
  if (scene.walls.faces.length) legendEntry("safe set", INK.wall);
  if (painter.cloud) legendEntry("obstacles", INK.cloud, "border-top-style: dotted");
  if (scene.body) legendEntry("failed or weak rotor", INK.failed, disc);
  const modes = [...new Set(scene.plans.lines.flat().map((line) => line.mode))];
  return modes
    .sort((a, b) => a - b)
    .map((mode) => [mode, legendEntry(`plan: ${scene.modeNames[mode]}`, modeInk(mode))]);
}

function fillSpeeds() {
  const brisk = roundLength(Math.max((end - start) / 20, 1));
  for (const speed of new Set([0.1, 0.25, 1, ...[5, brisk].sort((a, b) => a - b)])) {
    part("speed").add(new Option(`${speed}×`, speed, false, speed === brisk));
  }
}

const actions = {
  turn: (yaw, pitch) => change({ yaw: view.yaw + yaw, pitch: view.pitch + pitch }),
  zoom: (factor) => change({ zoom: view.zoom * factor }),
  move(dx, dy) {
    const { right, up, scale } = painter.camera;
    change({ shift: plus(plus(view.shift, right, -dx / scale), up, dy / scale) });
  },
  step(frames) {
    const frame = clamp(latest(scene.times, view.t) + frames, 0, scene.times.length - 1);
    change({ t: scene.times[frame], playing: false });
  },
  play() {
    lastTick = performance.now();
    change({ playing: !view.playing, t: view.t < end ? view.t : start });
  },
  follow: () => change({ follow: !view.follow, zoom: 1, shift: [0, 0, 0] }),
};

const planEntries = fillLegend();
fillSpeeds();
Object.assign(part("time"), { min: start, max: end });
part("time").oninput = (event) => change({ t: +event.target.value, playing: false });
part("play").onclick = actions.play;
part("follow").onchange = actions.follow;
part("cut").onchange = () => change({ cut: !view.cut });
part("cut").parentElement.hidden = !painter.cloud;
part("reset").onclick = () => change({ ...openingView(), t: view.t });
listenForGestures(canvas, actions);
addEventListener("hashchange", () => change(openingView()));
new ResizeObserver(() => change({})).observe(canvas);
change(openingView());
