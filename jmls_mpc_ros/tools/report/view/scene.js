// The data that scene.py wrote, and the state of the run at any time.

const plus = (a, b, scale = 1) => a.map((value, axis) => value + scale * b[axis]);
const minus = (a, b) => plus(a, b, -1);
const between = (a, b, share) => plus(a, minus(b, a), share);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function unpack({ kind, step, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const Type = { i1: Int8Array, i2: Int16Array, f4: Float32Array }[kind];
  return Float32Array.from(new Type(bytes.buffer), (value) => value * step);
}

function unpackPoints(packed) {
  const flat = unpack(packed);
  return Array.from({ length: flat.length / 3 }, (_, k) => [...flat.subarray(3 * k, 3 * k + 3)]);
}

// The index of the last of `times` that is not after `time`, or -1.
function latest(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + 1e-7) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function readScene(data) {
  const planned = unpackPoints(data.plans.points);
  let used = 0;
  const lines = data.plans.lines.map((plan) =>
    plan.map(([mode, count]) => ({ mode, points: planned.slice(used, (used += count)) })),
  );
  const corners = [...data.bounds, ...data.walls.faces.flatMap((face) => face.corners)];
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1, 2].map((axis) => pick(...corners.map((corner) => corner[axis]))),
  );
  return {
    ...data,
    low,
    high,
    size: Math.hypot(...minus(high, low)) || 1,
    cloud: unpack(data.cloud),
    normals: unpack(data.normals),
    path: unpackPoints(data.path),
    flight: unpackPoints(data.flight),
    body: data.body && { ...data.body, points: unpackPoints(data.body.points) },
    plans: { ...data.plans, lines },
  };
}

function momentAt(scene, time) {
  const { times, flight, body, plans } = scene;
  const valueOf = (changes) => changes.values[Math.max(latest(changes.times, time), 0)];
  const known = (frame) => Number.isFinite(flight[frame]?.[0]);
  const now = Math.max(latest(times, time), 0);
  let frame = now;
  while (frame >= 0 && !known(frame)) frame--;
  let position = flight[frame] ?? [0, 0, 0];
  if (known(now) && known(now + 1)) {
    const share = (time - times[now]) / (times[now + 1] - times[now] || 1);
    position = between(position, flight[now + 1], share);
  }
  const [mode, plan] = [valueOf(scene.trueModes), latest(plans.times, time)];
  const count = body ? body.shares[mode].length + 2 : 0;
  return {
    time,
    frame,
    position,
    mode,
    diverged: frame !== now,
    detected: valueOf(scene.detected),
    phase: valueOf(scene.phases),
    body: body && frame >= 0 ? body.points.slice(count * frame, count * (frame + 1)) : null,
    planTime: plans.times[plan],
    plans: time - plans.times[plan] <= plans.life ? plans.lines[plan] : [],
  };
}
